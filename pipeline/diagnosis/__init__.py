"""Which instrument is off?

`conclude` is the way in. `choose` applies the ordered rules, and gives a `Judgement` (`judgement`), which holds values
and no words. The rules first try the faults that need no fit (`plain_faults`). The others are declared in `faults` and
`settings`; `fit` finds each one's best size by `least_squares`, `ranking` weighs the fits against each other and
against "none of these", and `culprits` turns the winners into figures.
`sentences` then puts the judgement into words, with `statements` for each single fault. `rescue` says which results
the fault spoils, and which override would correct them.

The causes themselves are declared in `schemas.tables.causes`, since the dataset's tables list them.
"""
