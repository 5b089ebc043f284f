"""A simulated engine and its instruments. It shares no code with `pipeline`, so that it can judge it.

A `Cycle` (cycles.py) says what is asked of the engine, and a `Rig` (rig.py) what is true of the engine and its
instruments. engines.py works out what flows, with the chemistry of chemistry.py, and gives the true totals.
instruments.py carries the gas down the pipe, with the filters of dynamics.py, and writes the log. tailpipe.py adds the
NOx sensors, and the second bench behind one of catalysts.py. real_rigs.py draws rigs with all the imperfections of a
sound test cell, and two_benches.py gives such a rig its aftertreatment.
"""
