"""All that draws. Each module returns Plotly figures as plain data, which it builds with `figure`.

`control_charts` follow a cell from log to log. The others show one log: its `steady_points`, `maps` and `windows`, its
`series` over time, and the `evidence` for a suspected cause.
"""
