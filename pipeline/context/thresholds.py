"""Thresholds that several steps share."""

# A log in which the engine never runs has no scale of its own. Up to this, its meters are taken to show nothing.
NO_FLOW_KG_S = 5e-5
# Below this equivalence ratio, the fuel meter shows only its noise.
MIN_EQUIVALENCE_RATIO = 0.04
# A stopped engine's flow meters wander by up to this share of the log's peak flow.
STANDSTILL_FLOW_SHARE = 0.02
# An O2 reading below this is zero within the analyser's error, so the exhaust may be rich.
NO_OXYGEN = 0.003
# Beyond this the exhaust cannot be told from air within an analyser's zero error.
MAX_LAMBDA = 30.0
# Below this a mixture is rich by more than the dither of a three-way catalyst's control averages to.
RICH_LAMBDA = 0.995
