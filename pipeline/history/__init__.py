"""What a cell's many logs show together. It runs after the last log, and changes the tables but never a record.

The engine serves as a third instrument. Each record keeps a few points (`engine_points`), `earlier_logs` picks the
baseline of sound logs, `maps` regresses air and fuel on speed and torque, and `placement` says which meter has left its
map. Apart from that, `trends` finds steps and drifts in the checks' biases, and `trend_stages` says what they point to.
"""
