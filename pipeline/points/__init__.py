"""From rows to steady points and totals.

`reduce` is the way in. It averages the rows of `samples` over each second as they stream past, and works on about an
hour of those bins at a time, so that memory does not grow with the log:

- `engine_state` marks the bins in which the engine does not fire, or the analysers do not sample its exhaust.
- `steady` finds the points among the others, and the windows that stand in for points in a transient test.
- `totals` sums work, emitted masses and carbon, and `unmetered_fuel` counts combustion that the fuel meter misses.

What is left is a `ReducedLog`. From it, `table` makes the rows of `points` with their `uncertainty`, `cycles` weighs
them, and `doubts` says where the results make no sense. The cross-checks read it too.
"""
