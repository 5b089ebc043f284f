"""Flows that are worked out from several readings: of an orifice, a volume meter or a burette."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from pipeline.context.log_context import humidity_channels, vapour_pressure_pa
from pipeline.core import OREN_AIR, Fuel, air_density_kg_m3, orifice_flow_kg_s
from pipeline.core.arrays import Array, within
from pipeline.ingest.source import UnusableChannelError
from schemas.channels import CHANNELS, HUMIDITY_CHANNELS
from schemas.config.cell import CellConfig
from schemas.config.meters import Orifice

Readings = Mapping[str, Array]

METER_INPUTS = ("air_pressure_drop", "fuel_time", "fuel_density", "baro_pressure", "ambient_temp", *HUMIDITY_CHANNELS)


@dataclass(frozen=True)
class Meter:
    """How one flow follows from the readings of a block."""

    flow: str
    reading: str  # the channel that the meter itself logs; the flow's own when that is logged as a volume
    how: str  # follows the place of that reading, for a person
    flow_kg_s: Callable[[Readings], Array]
    exponents: dict[str, float]  # as in `ChannelOrigin`


def orifice_meter(cell: CellConfig, channels: Collection[str]) -> Meter:
    """Raises UnusableChannelError when something that it needs is missing. So do the others."""
    if cell.orifice is None:
        raise UnusableChannelError(
            'it gives a flow only with the cell\'s `orifice = { diameter = "75 mm", discharge_coefficient = 0.6 }`.'
        )
    _need_air_state(channels, "an orifice")
    flow_kg_s, exponents = partial(_orifice_kg_s, cell.orifice), {"baro_pressure": 0.5, "ambient_temp": -0.5}
    return Meter("air_flow", "air_pressure_drop", "through the orifice", flow_kg_s, exponents)


def air_volume_meter(channels: Collection[str], spelling: str) -> Meter:
    """A meter of the volume that the air has in the test cell."""
    stated = f' If it is counted at a fixed state, name that, as in `unit = "{spelling} at 20 degC, 101.325 kPa"`.'
    _need_air_state(channels, f"a flow in '{spelling}'", stated)
    exponents = {"baro_pressure": 1.0, "ambient_temp": -1.0}
    return Meter(
        "air_flow", "air_flow", "at the ambient state", lambda rows: rows["air_flow"] * _air_kg_m3(rows), exponents
    )


def burette(cell: CellConfig, fuel: Fuel, channels: Collection[str]) -> Meter:
    """A timed volume of fuel, with the logged density or else the fuel's."""
    volume_m3, is_logged = cell.burette_volume_m3, "fuel_density" in channels
    if volume_m3 is None:
        raise UnusableChannelError('it gives a flow only with the cell\'s `burette_volume`, such as "10 mL".')
    if not is_logged and fuel.density_kg_m3 is None:
        raise UnusableChannelError(
            "a burette needs the fuel's density. Give the fuel a `density`, or set "
            '`fuel_density = { value = "835 kg/m3" }`.'
        )

    def flow_kg_s(rows: Readings) -> Array:
        density_kg_m3 = _possible(rows, "fuel_density") if is_logged else fuel.density_kg_m3 or math.nan
        return density_kg_m3 * volume_m3 / _possible(rows, "fuel_time")

    density = "the logged density" if is_logged else f"{fuel.density_kg_m3:.5g} kg/m3"
    return Meter("fuel_flow", "fuel_time", f"for {1e6 * volume_m3:g} mL at {density}", flow_kg_s, {"fuel_density": 1.0})


FUEL_VOLUME_METER = Meter(
    "fuel_flow",
    "fuel_flow",
    "at the logged density",
    lambda rows: rows["fuel_flow"] * _possible(rows, "fuel_density"),
    {"fuel_density": 1.0},
)


def _need_air_state(channels: Collection[str], meter: str, other_fix: str = "") -> None:
    # A log without the barometer or the humidity is refused for that.
    if "ambient_temp" not in channels:
        raise UnusableChannelError(
            f"{meter} needs the air's temperature at the meter. Name its column as `ambient_temp`, or set "
            f'`ambient_temp = {{ value = "22 degC" }}`.{other_fix}'
        )


def _possible(rows: Readings, channel: str) -> Array:
    """Validation comes later, and names the impossible readings. Here they must not make a flow."""
    return within(rows[channel], *CHANNELS[channel].widest_limits)


def _air_kg_m3(rows: Readings) -> Array:
    state = {name: _possible(rows, name) for name in METER_INPUTS if name in rows}
    baro_pa = state.setdefault("baro_pressure", np.full_like(state["ambient_temp"], np.nan))
    vapours_pa = (vapour_pressure_pa(state, name, OREN_AIR) for name in humidity_channels(state))
    vapour_pa = reduce(lambda best, other: np.where(np.isnan(best), other, best), vapours_pa, baro_pa * np.nan)
    return air_density_kg_m3(baro_pa, state["ambient_temp"], vapour_pa / baro_pa)


def _orifice_kg_s(orifice: Orifice, rows: Readings) -> Array:
    drop_pa, pipe_m = np.abs(_possible(rows, "air_pressure_drop")), orifice.pipe_diameter_m or math.inf
    pressure_pa = rows.get("baro_pressure", math.nan)
    return orifice_flow_kg_s(
        drop_pa, pressure_pa, _air_kg_m3(rows), orifice.diameter_m, orifice.discharge_coefficient, pipe_m
    )
