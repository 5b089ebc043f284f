"""Do the instruments agree with each other?

`assess` picks the points to judge and runs each of `checks/` on them. `model/` says what every instrument should read
there, and how far that may be off. `comparison` sets measured against expected, and gives a verdict by limits that
follow from the instruments' accuracies. `fuel_cuts` and `mix_ups` need no such point: they read the rows in which the
engine is motored, and the flows that are off by a unit's factor. `wording` holds the phrases that all of them share.
"""
