"""From time fields to elapsed seconds and UTC.

time_columns.py finds the columns that hold the time. detect.py works out their kind of clock, with date_order.py for
day and month and start_time.py for a log without dates, and gives a `Timeline`. read.py has a reader for each kind;
they parse text with stamps.py and convert to UTC with zones.py. other_clocks.py judges any further column of time.
"""
