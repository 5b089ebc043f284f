"""The three versions that a result carries."""

DYNOGAS_VERSION = "0.3.0"

# Of the dataset on disk. Adding a column does not raise it; anything that an older release would misread does.
FORMAT_VERSION = 1

# Raise it when the same log and configuration would give other results: the next run then processes every log again.
CALCULATION_VERSION = 7
