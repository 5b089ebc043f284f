"""All that knows Prefect's server.

`find` looks for the user's own, and `temporary` starts one when there is none. `watch` ends the wait for a server that
has gone away during a run. `schedule` serves the flow on the user's server. Whoever imports Prefect imports
`no_telemetry` first.
"""
