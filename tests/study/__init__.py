"""Studies of how often dynogas is right, on simulated rigs. docs/studies.md gives the method and the figures.

A `Study` (framework.py) runs numbered trials of its scenarios, and counts what they show. Each trial makes its logs
from a `Setup` (setup.py). There are four kinds of trial:

- single_logs.py scores one log's diagnosis, for scenarios.py (plain rigs) and real_scenarios.py (real rigs);
- nights.py scores the history when a cell repeats its programme, and weeks.py when the programme changes;
- totals.py scores the totals of logs that are whole, or damaged in the ways of damage.py;
- trends.py scores the search for trends, on series of numbers.

fresh.py and fresh_damage.py hold a second set of scenarios for those trials. catalogue.py names the studies, and
`python -m tests.study --help` says how to run them.
"""
