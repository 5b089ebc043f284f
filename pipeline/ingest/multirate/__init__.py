"""Channels with their own rates and clocks, resampled onto the log's rows by one set of rules.

recording.py does it for MDF, TDMS and .lvm files, and table_rates.py for tables. Both use stretches.py to put two
clocks that may restart on one monotonic axis, and follower.py to interpolate linearly along it, block by block.
"""
