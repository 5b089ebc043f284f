"""The engine audits its channels: the power must follow the fuel, and each analyser the engine's state.

`auditor` is the way in. It shows each chunk of bins to three rules:

- `load` judges the speed, and fits the line from which `departures` finds where the power does not follow the fuel.
- `plateaus` finds an analyser that sits at zero or on a span gas.
- `jumps` finds a reading that goes to another level and back.

The last two ask the other channels, as `witnesses`, what the engine did. All three give `stretches`. A stretch that is
wrong beyond doubt is a dropout, and is kept out of points and totals. Any other is kept, and is a suspicion whose
severity follows its effect. `settling` looks at the finished points for an analyser that lags the load.
"""
