"""Which instrument is off?

`conclude` is the way in, and `stages` holds the ordered rules. Faults that need no fit come first (`stuck`). The others
are declared in `errors`, `shapes`, `settings` and `faults`; `fit` finds each one's best size by `least_squares`, and
`sentences` puts the best fit and its rivals into words. The causes are declared in `schemas.tables.causes`.
"""
