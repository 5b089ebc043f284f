"""Weighted cycles: which steady points are the modes, and the result over them.

`result` is the way in. `steady_points` turns the rows of `points` into arrays. A `mode_set` holds the modes that refer
to one speed and one full load, and `references` chooses those two values, from the configuration or from the points.
`matching` then picks each mode's points, `result` weighs them, and `wording` writes the findings.
"""
