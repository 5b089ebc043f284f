"""Array tools for logs that are too long to hold in memory. They know nothing of engines.

`bins` reduces rows to sums over short spans of time, and gathers those into chunks. `thinned` keeps an evenly spread
sample of a table. `sampling` tells the usual time step and the gaps, and `arrays` names the integer arrays.
"""
