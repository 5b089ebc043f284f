"""From time fields to elapsed seconds and UTC.

time_columns.py finds the columns that hold the time. detect.py works out their kind of clock, with date_order.py for
day and month and start_time.py for a log without dates, and gives a `Timeline`. read.py has a reader for each kind;
they parse text with stamps.py and convert to UTC with zones.py.

row_time.py is the way in: it chooses the rows' clock and what dates it. other_clocks.py finds the channels that go by
another column of time. Both check a guess by reading the column on trial (trial.py) and comparing clocks (pace.py).
"""
