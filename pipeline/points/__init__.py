"""From rows to steady points and totals.

`reduce` is the way in. It averages the rows of `samples` over each second as they stream past, and works on about an
hour of those bins at a time, so that memory does not grow with the log:

- `binned` says which columns are averaged, and `time_account` how long each bin lasts.
- `engine_state` marks the bins in which the engine does not fire, or the analysers do not sample its exhaust.
- `audit` finds where a channel does not follow the engine, and those readings are taken out.
- `steady` finds the points among the other bins, and the windows that stand in for points in a transient test.
- `totals` sums the work, the fuel and the `mass_flows`. `carbon` sums the carbon on both sides of the engine, and
  `unmetered_fuel` counts combustion that the fuel meter misses.

What is left is a `ReducedLog`. From it, `table` makes the rows of `points` with their `uncertainty`, `cycles` weighs
them, and `doubts` says where the results make no sense. The cross-checks read it too. Last of all,
`doubtful` turns what any step doubts into the results that it reaches.
"""
