"""The work: from a log file to its published results.

`run` decides which logs of an inbox need work, and hands each as a `job` to `process`. That takes one log through the
steps `ingest`, `validate`, `align`, `derive` and `store`, which share only `context`, and then through `points`,
`crosscheck` and `diagnosis`. After the last log come `history` and `report`. `draft` and `export` are commands of
their own. Everything rests on `core`, the physics, and on the tools in `timeseries` and `system`.
"""
