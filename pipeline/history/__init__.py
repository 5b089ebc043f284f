"""What a cell's many logs show together. It runs after the last log, and changes the tables but never a record.

The engine serves as a third instrument. Each record keeps a few points (`engine_points`), and `earlier_logs` picks the
baseline of sound logs and the faulty ones since. `maps` regresses air and fuel on speed and torque, `odds` weighs the
causes by how the logs left those maps, and `placement` decides and words the result. `affected_dates` widens each
cause's override to the logs that share the fault, and `tables` is the way in to all that. Apart from it, `trends` finds
steps and drifts in the checks' biases, and `trend_stages` says what they point to.
"""
