"""Finds the table in a grid of text, for delimited files and workbooks alike.

header.py finds the names, the units and the first data row, and transposed.py handles a table with a channel on each
row. preamble.py collects the named values above it. non_data_rows.py judges the rows under the header, and asks
statistic_rows.py about totals. All of them classify a field with field_kinds.py. grid.py makes a `Source` of a sheet.
"""
