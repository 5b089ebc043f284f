"""Checks on what is read, and on what is published.

In the first pass, `row_checks` runs the pandera checks of `input_schema` and the log's own `limits` on each block. A
bad field becomes NaN and a flag, and is counted in `bad_values`. `signals` watches how the good readings move.

After that pass, `usable_channels` chooses the channels for the second one. It asks `streams` which fuels and additives
are metered, and `refusals` why a channel or the whole log cannot be used.

`output_schema` is the gate before publishing. A failure there is a fault of dynogas, never of a log.
"""
