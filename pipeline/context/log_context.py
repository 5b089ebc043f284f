"""What is settled about a log between its two passes."""

from dataclasses import dataclass

from pipeline.core import DryAir, Fuel
from schemas.channels import Basis
from schemas.config.cell import CellConfig
from schemas.tables.logs import AirFlowSource

# At or below these, nothing flows: the smallest engines idle at several times as much air.
NO_AIR_KG_S = 5e-5
NO_FUEL_KG_S = 5e-5


@dataclass(frozen=True)
class LogContext:
    cell: CellConfig
    fuel: Fuel  # the cell's; `h_to_c` may override it row by row
    air: DryAir
    ranges: dict[str, tuple[float, float]]  # the usable channels, with their lowest and highest good value
    bases: dict[str, Basis]  # of the usable gas analysers, and of air_flow
    air_flow_source: AirFlowSource
    humidity_channel: str
