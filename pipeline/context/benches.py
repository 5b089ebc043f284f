"""The two benches: which analysers share a sample line, and the second one's readings under the first one's names."""

from collections.abc import Mapping
from typing import TypeVar

from pipeline.core.analysers.readings import sample_amount
from pipeline.core.arrays import Array, as_array
from schemas.channels import ANALYSERS, CHANNELS, NOX_SENSORS, TAILPIPE_GASES, TAILPIPE_PREFIX, Role, channels_with
from schemas.tables.analysers import TAILPIPE_EMISSIONS

FIRST_BENCH = channels_with(Role.EXHAUST_GAS, Role.INTAKE_GAS)

_Value = TypeVar("_Value")
_ON_FIRST_BENCH = {
    name: name.replace(TAILPIPE_PREFIX, "")
    for name in (
        *TAILPIPE_GASES,
        *(f"x_{channel}_measured" for channel in TAILPIPE_GASES),
        *(f"{emission}_kg_s" for emission in TAILPIPE_EMISSIONS),
    )
}
_OF_ANALYSERS = {*ANALYSERS, *(f"x_{channel}_measured" for channel in (*FIRST_BENCH, *NOX_SENSORS))}
_OF_ANALYSERS |= {*_ON_FIRST_BENCH, *_ON_FIRST_BENCH.values()}


def at_tailpipe(by_name: Mapping[str, _Value]) -> dict[str, _Value]:
    """Anything by channel or by column, with the second bench in the place of every other analyser."""
    others = {name: own for name, own in by_name.items() if name not in _OF_ANALYSERS}
    return others | {plain: by_name[name] for name, plain in _ON_FIRST_BENCH.items() if name in by_name}


def wet_reading(channel: str, columns: Mapping[str, Array], residual_water: float) -> Array:
    """An analyser's or a sensor's reading in wet exhaust, from columns of `samples` or their means.

    The water that urea solution brings between the benches is left out. It is under 0.3 % of the exhaust.
    """
    dry_share = columns["dry_to_wet"]
    reading = columns[str(CHANNELS[channel].samples_column)]
    return as_array(reading * sample_amount(dry_share, 1 - dry_share, residual_water))
