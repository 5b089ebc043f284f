"""Who processes the logs: `local` processes of this machine, or an existing `dask` cluster.

`start_up` holds the settings with which a process of ours starts.
"""
