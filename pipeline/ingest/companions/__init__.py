"""Joins the files that an instrument logs by itself to the logs that they overlap in time."""
