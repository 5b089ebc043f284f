"""Tells someone when something new needs attention.

`trouble` lists what needs attention now, from the summary tables, the cells that `silence` found silent, and the run's
own failures. A `ledger` remembers which of that has been told, and to whom. `message` puts the rest into words, and
`send` hands it to Apprise, for one recipient at a time.
"""
