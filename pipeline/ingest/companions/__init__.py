"""Joins the files that an instrument logs by itself to the logs that they overlap in time.

`readings` reads a companion's files by their own clock. `clock` decides how far that clock is ahead of the log's, for
which `offset` cross-correlates two signals. `offer` chooses one companion's files for the log. `join` chooses between
the companions, and interpolates their readings onto the rows of each block.
"""
