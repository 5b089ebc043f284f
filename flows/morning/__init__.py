"""What reaches people after a night.

`outlets` holds the addresses of `--notify` and `--database`, and serves them with or without Prefect. The other modules
show a night in Prefect's interface: its steps as `tasks`, its `summary`, and an event for each new trouble (`events`).
"""
