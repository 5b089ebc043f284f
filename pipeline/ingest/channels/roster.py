"""Which of the channels that were found are used: some need another, and some stand in for each other."""

import math
from dataclasses import dataclass

from pipeline.core import Fuel
from pipeline.ingest.channels import meters
from pipeline.ingest.channels.by_name import OtherThingError
from pipeline.ingest.channels.formula import BoundFormula
from pipeline.ingest.channels.meters import Meter
from pipeline.ingest.channels.to_si import Conversion
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import FileColumn, UnusableChannelError
from schemas.channels import FUEL_AMOUNTS, HUMIDITY_CHANNELS, TIME
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError
from schemas.record import ChannelOrigin
from schemas.rules import Rule
from schemas.tables.findings import Severity

# A fault in one of these refuses the log, unless another in its group is usable.
_FLOW_JOBS = (("air_flow", "air_pressure_drop"), ("fuel_flow", "fuel_mass", "fuel_time", "fuel_total"))
_JOBS = (*_FLOW_JOBS, ("second_fuel_flow",), ("baro_pressure",), HUMIDITY_CHANNELS)
_MAIN_INSTRUMENTS = ("air_flow", "fuel_flow", "baro_pressure", *HUMIDITY_CHANNELS)


@dataclass(frozen=True)
class Binding:
    """Where one channel's values are, and how they become SI."""

    origin: ChannelOrigin
    conversion: Conversion
    column: FileColumn | None = None
    constant: float = math.nan  # as logged, when there is no column
    constant_text: str = ""
    formula: BoundFormula | None = None  # with one, `column` is the first that it uses
    is_blank: bool = False  # in its first rows, so that another channel for the same job comes first


@dataclass(frozen=True)
class Roster:
    """One log's channels, the faults of those that cannot be used, and its meters. It changes them in place."""

    channels: dict[str, Binding]
    faults: dict[str, str]
    other_things: dict[str, OtherThingError]  # why the columns that bear these channels' names are something else
    meters: dict[str, Meter]
    cell: CellConfig
    fuel: Fuel
    findings: FindingCollector

    def settle(self, has_time: bool) -> None:
        """Leaves out what cannot or need not be used. Raises LogRefusedError when the log cannot do without it."""
        self._check_dependencies(has_time)
        self._report_faults()

    def _leave_out(self, name: str, fault: str) -> None:
        del self.channels[name]
        self.faults[name] = fault

    def _check_dependencies(self, has_time: bool) -> None:
        for name, binding in list(self.channels.items()):
            if binding.conversion.unit.kind == "gauge" and "baro_pressure" not in self.channels:
                self._leave_out(name, f"{binding.origin.origin} is a gauge pressure, which needs `baro_pressure`.")
        for job in _FLOW_JOBS:
            found = [name for name in job if name in self.channels]
            ranked = sorted(found, key=lambda name: (self.channels[name].is_blank, name not in self.cell.channels))
            used = next(iter(ranked), None)
            for unused in (name for name in found if name != used):
                del self.channels[unused]
                self.meters.pop(unused, None)
                self.findings.add(Rule.UNUSED_CHANNEL, f"{unused} is not used, since {used} is.", unused)
        self._set_up_meters()
        if "torque" in self.channels and not self.channels["torque"].is_blank:
            self._pass_over("power", "the log has the torque")
        if "fuel_flow" not in self.meters and not any(map(self._is_by_volume, ("fuel_flow", "fuel_total"))):
            self._pass_over("fuel_density", "the fuel is not metered by its volume")
        for name in [name for name in FUEL_AMOUNTS if name in self.channels and not has_time]:
            cause = self.faults.get(TIME, 'Name its column, as in `time = { column = "Time", unit = "s" }`.')
            self._leave_out(name, f"an amount of fuel gives a flow only with the time of each reading. {cause}")

    def _is_by_volume(self, name: str) -> bool:
        unit = self.channels[name].conversion.unit if name in self.channels else None
        return unit is not None and unit.kind == "volume" and not unit.standard

    def _pass_over(self, name: str, reason: str) -> None:
        """A channel that is not needed cannot be at fault either."""
        is_there = any([self.channels.pop(name, None), self.faults.pop(name, None)])
        self.other_things.pop(name, None)
        if is_there and name in self.cell.channels:
            self.findings.add(Rule.UNUSED_CHANNEL, f"{name} is not used, since {reason}.", name)

    def _set_up_meters(self) -> None:
        cell, channels = self.cell, self.channels
        makers = {
            "air_pressure_drop": lambda: meters.orifice_meter(cell, channels),
            "fuel_time": lambda: meters.burette(cell, self.fuel, channels),
        }
        if self._is_by_volume("air_flow"):
            makers["air_flow"] = self._air_volume_meter
        for name in makers.keys() & channels.keys():
            try:
                meter = makers[name]()
            except UnusableChannelError as fault:
                self._leave_out(name, f"in {channels[name].origin.origin}, {fault}")
            else:
                self.meters[meter.flow] = meter

    def _air_volume_meter(self) -> Meter:
        conversion = self.channels["air_flow"].conversion
        meter = meters.air_volume_meter(self.channels, conversion.spelling)
        if not conversion.unit.actual:
            message = (
                f"The air flow in {conversion.spelling} was taken as the actual volume, at the barometer and "
                f'`ambient_temp`. Confirm that with `unit = "{conversion.spelling} actual"`. If the meter shows a '
                f"standard volume, which can be 20 % more mass, give its state, as in "
                f'`unit = "{conversion.spelling} at 0 degC, 101.325 kPa"`.'
            )
            self.findings.add(Rule.ACTUAL_VOLUME, message, "air_flow")
        return meter

    def _may_be_something_else(self, name: str) -> bool:
        """Whether such a column is often of no use: a coolant's flow, an air filter's pressure drop, a day's total."""
        settings = {
            "air_pressure_drop": self.cell.orifice,
            "fuel_time": self.cell.burette_volume_m3,
            "water_flow": None,
            "fuel_total": None,
        }
        return name in settings and settings[name] is None and name not in self.cell.channels

    def _report_faults(self) -> None:
        unserved = [name for job in _JOBS if not self.channels.keys() & set(job) for name in job]
        # Nothing may stand in silently for a main instrument whose header is merely wrong.
        main = (*_MAIN_INSTRUMENTS, *(["second_fuel_flow"] if self.cell.second_fuel else []))
        for name in [name for name in unserved if name in self.other_things and name in main]:
            self.faults[name] = str(self.other_things[name])
        if fatal := [name for name in unserved if name in self.faults and not self._may_be_something_else(name)]:
            raise LogRefusedError(" ".join(f"{name} cannot be used: {self.faults[name]}" for name in fatal))
        for name, fault in self.faults.items():
            rule = Rule.NOT_A_CHANNEL if self._may_be_something_else(name) else Rule.UNUSABLE_CHANNEL
            self.findings.add(rule, f"{name} is left out: {fault}", name)
        for name, objection in self.other_things.items():
            severity: Severity = "info" if objection.is_sure else "warning"
            self.findings.add(Rule.NOT_A_CHANNEL, f"{name} is not read: {objection}", name, severity=severity)
