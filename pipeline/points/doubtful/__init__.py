"""From channels that are in doubt to the results that they call into doubt.

Any step hands in a `Doubt`: a channel, some rows, and the size of its error where that is known. `inputs` declares what
each result rests on. `ledger` remembers where in the log each total came from, and `effects` uses it to work out how
far a doubt can move each total, point and weighted result. `marking` is the way in: it gives findings their severity
by that effect, and fills the column `doubtful` of `points` and `logs`.
"""
