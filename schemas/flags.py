"""The names that can stand in a row's `flags`. In memory, a row's flags are the bits of one integer."""

from collections.abc import Collection

from schemas.channels import CHANNELS, TIME
from schemas.rules import Rule

_MAX_FLAGS = 63  # the bits of a signed 64-bit integer, without its sign


def bad_reading_flag(channel: str) -> str:
    """The flag of a row in which this channel has no good reading."""
    return f"bad_{channel}"


def bits_of(flags: Collection[str]) -> dict[str, int]:
    """A bit for each flag. Raises ValueError when they do not fit, since a flag would then be lost in silence."""
    if len(flags) > _MAX_FLAGS:
        raise ValueError(f"{len(flags)} flags do not fit into {_MAX_FLAGS} bits: widen `Block.flags` first.")
    return {name: 1 << position for position, name in enumerate(flags)}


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
FLAG_BITS = bits_of([*STATE_FLAGS, *map(bad_reading_flag, (TIME, *CHANNELS))])


def flag_names(bits: int) -> str:
    """The text of a row's `flags` column."""
    return ",".join(name for name, bit in FLAG_BITS.items() if bits & bit)
