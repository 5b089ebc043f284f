"""Findings on how a channel moves. No value is changed.

`watch` cuts the first pass into overlapping windows of rows, and shows each one to `frozen` and to `spikes_and_gaps`.
`frozen` also asks `straight` for lines without noise. They collect what they find in `events`, which keeps the number
of findings bounded.
"""
