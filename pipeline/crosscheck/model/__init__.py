"""The forward model: what each instrument should read, and how far that may be off.

`points` holds the means that are judged, which `windows` makes when a log is seldom steady. `rig` predicts each reading
from them by an element balance. `budget` propagates the instruments' accuracies through that by finite differences,
along with the effects that no channel shows, which `unmeasured` lists.
"""
