"""The engine audits its channels: the power must follow the fuel, and each analyser the engine's state.

`auditor` is the way in. It shows each chunk of bins to `load`, which judges the speed and the torque, and to
`analysers`. Both give `stretches`. A stretch that is wrong beyond doubt is a dropout, and is kept out of points and
totals. Any other is kept, and is a suspicion whose severity follows its effect. `settling` looks at the finished
points for an analyser that is still on its way from the last load.
"""
