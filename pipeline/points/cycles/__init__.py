"""Weighted cycles: which steady points are the modes, and the result over them. Start at `result.py`."""
