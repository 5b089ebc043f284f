"""The machine: its files, their errors, and its cores. Nothing here knows of engines.

`files` tells that a file has changed, matches paths, and retries. `errors` tells a locked file from a failing disk, and
both from bad content. Both ask `windows` for what Python does not pass on. `threads` lends a spare core to a long log.
"""
