"""Thresholds that several steps share."""

# At or below these, nothing flows: the smallest engines idle at several times as much air.
NO_AIR_KG_S = 5e-5
NO_FUEL_KG_S = 5e-5
# No engine runs more slowly, and a stopped one's speed signal wanders less.
STANDSTILL_RPM = 30.0
# A stopped engine's flow meters wander by up to this share of the log's highest flow.
STANDSTILL_FLOW_SHARE = 0.02
# An O2 reading below this is zero within the analyser's error, so the exhaust may be rich.
NO_OXYGEN = 0.003
# Beyond this the exhaust cannot be told from air within an analyser's zero error.
MAX_LAMBDA = 30.0
# Below this a mixture is rich by more than the dither of a three-way catalyst's control averages to.
RICH_LAMBDA = 0.995
