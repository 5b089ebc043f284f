"""The results that a rig without any flow meter cannot have.

Its rows are worked out for a unit flow of air, which gives every ratio: the composition, lambda, EGR and g/kg of fuel.
The flows of mass stay while points are found and checked, and are taken out before anything is published. What sets a
flow against the power or the engine's size has no such use, and is dropped at once.
"""

from collections.abc import Mapping
from dataclasses import replace

from pipeline.context.blocks import ResultBlock
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array
from schemas.tables.points import POINTS

AGAINST_THE_ENGINE = (
    *("fuel_power_w", "exhaust_heat_w", "exhaust_chemical_heat_w"),
    *("brake_efficiency", "bsfc_g_kwh", "volumetric_efficiency"),
)
_WITH_A_SIZE = frozenset(
    column.name
    for column in POINTS.columns
    if column.unit in ("kg/s", "mol/s", "g/kWh") or column.name.removesuffix("_u95") in AGAINST_THE_ENGINE
)


def known_columns(columns: Mapping[str, Array], context: LogContext) -> dict[str, Array]:
    """Those of these columns of `samples` or `points` that this log's rig can give."""
    unknown = _WITH_A_SIZE if context.flow_source.is_mixture_alone else ()
    return {name: values for name, values in columns.items() if name not in unknown}


def publishable(block: ResultBlock, context: LogContext) -> ResultBlock:
    """The block with those columns only."""
    return replace(block, columns=known_columns(block.columns, context))
