"""The names that can stand in a row's `flags`: the engine's states, and the channels without a good reading.

In memory, a row's states are the bits of one integer. Bad readings are kept apart, as a mask for each channel that has
any, so that the number of channels has no limit and a channel that a log lacks costs it nothing.
"""

from schemas.rules import Rule


def bad_reading_flag(channel: str) -> str:
    """The flag of a row in which this channel has no good reading."""
    return f"bad_{channel}"


# A state that is a rule also gets a finding, which counts its rows. The others are given by name and meaning.
_STATES: tuple[Rule | tuple[str, str], ...] = (
    Rule.ENGINE_OFF,
    Rule.FUEL_CUT,
    ("rich", "Lambda is below 1. CO and H2 come from the water-gas equilibrium."),
    Rule.BEYOND_SOOT_LIMIT,
    Rule.FUEL_WITHOUT_AIR,
    Rule.FLOW_NOT_INFERRED,
    Rule.OUTSIDE_PROPERTY_MODEL,
    Rule.FLAME_NOT_CONVERGED,
    ("time_not_increasing", "The time repeats or runs backward."),
    ("alignment_edge", "After the shift by its delay, an analyser has no reading for this row."),
    Rule.CO2_ABOVE_MAXIMUM,
    Rule.IMPOSSIBLE_EGR,
    Rule.NOX_NOT_CORRECTED,
    Rule.UNKNOWN_EGR,
    Rule.POWER_FACTOR_OUT_OF_RANGE,
)
REPORTED_STATES = tuple(state for state in _STATES if isinstance(state, Rule))
STATE_FLAGS = dict((state.word, state.meaning) if isinstance(state, Rule) else state for state in _STATES)
FLAG_BITS = {name: 1 << position for position, name in enumerate(STATE_FLAGS)}
