"""Channels to the columns of `samples`, row by row, by calling the physics of `pipeline.core`.

`samples` is the way in. `reactants` says what each row feeds the engine, and takes a flow that has no meter from
`inferred_flows`. `samples` burns that, and adds the columns of `analyser_columns` and `egr`. No row depends on another,
so the same code also gives a point's results from its mean readings.

`row_states` counts the flagged rows, and `assumptions` lists the defaults that were used. Both give findings.
"""
