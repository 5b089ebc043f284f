"""The engine audits its channels: the power must follow the fuel, and each channel the engine's state.

`auditor` is the way in. It shows each chunk of bins to two methods:

- `load` judges the speed and the stops, and fits the line from which `departures` finds where the power does not
  follow the fuel.
- `shifts` finds where a channel suddenly reads otherwise than at like states of the engine, which the other channels
  tell as `witnesses`. `dropouts` says what lies between those shifts, and finds an analyser's zeros.

Both give `stretches`. A stretch that is wrong beyond doubt is a dropout, and is kept out of points and totals. Any
other is kept, and is a suspicion whose severity follows its effect. `settling` looks at the finished points for an
analyser that lags the load.
"""
