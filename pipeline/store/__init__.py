"""The dataset on disk.

`dataset` locks and opens it, `damage` sets aside the files that cannot be read, and `catalog` indexes its records. A
worker keeps a log's rows in a `spool` between the two passes, and `samples_writer` writes the results to a staging
folder. `publish` moves that folder's files into place, and `summary_tables` follows from the records. Every write goes
through `atomic`: a temporary file, an fsync and a rename. `inboxes` remembers where the logs come from, and
`joined_files` keeps a copy of each companion's file that gave a log readings.
"""
