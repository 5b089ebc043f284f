"""Channels with their own rates and clocks, put on the log's rows by one set of rules."""
