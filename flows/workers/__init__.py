"""Who processes the logs: `local` processes of this machine, or an existing `dask` cluster.

`night` gives a planned night its local workers. `start_up` holds the settings with which a process of ours starts.
"""
