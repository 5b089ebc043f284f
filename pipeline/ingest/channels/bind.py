"""Decides, for each channel, where its values are and what they mean."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pipeline.context.fuel_streams import ADDITIVES
from pipeline.core import Fuel
from pipeline.core.arrays import Array
from pipeline.ingest.channels import find, meters
from pipeline.ingest.channels.labels import (
    as_gauge,
    basis_in,
    is_unit,
    pressure_datum,
    temperature_letter,
    toml_text,
    unit_in_name,
    without_basis,
)
from pipeline.ingest.channels.numbers import FileMarks, NumberReader, unit_in_fields
from pipeline.ingest.channels.roster import Binding, Roster
from pipeline.ingest.channels.to_si import Conversion, MissingDensityError, find_conversion, typical_units, usual_level
from pipeline.ingest.clock.detect import detect_timeline
from pipeline.ingest.clock.other_clocks import dated_by_timestamps, own_clocks
from pipeline.ingest.clock.read import Timeline
from pipeline.ingest.clock.time_columns import find_time_columns
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.multirate.table_rates import OwnClock
from pipeline.ingest.source import FileColumn, HeaderValue, RawColumn, Source, UnusableChannelError
from schemas.channels import ANALYSERS, CHANNELS, GAUGE_CHANNELS, TIME, Basis
from schemas.config.cell import CellConfig
from schemas.config.file_options import MissingReferenceStateError, channel_unit
from schemas.errors import LogRefusedError
from schemas.record import ChannelOrigin
from schemas.rules import Rule
from schemas.units.parse import Quantity, split_quantity

# Logs often repeat these names, in another unit or at another place, and can do without them.
_OFTEN_REPEATED = (
    "power",
    "fuel_density",
    "urea_flow",
    "water_flow",
    "ch4",
    "nh3",
    "n2o",
    "h2",
    "intake_co2",
    "intake_o2",
)
_DATE_COLUMN_CLUES = 20


@dataclass(frozen=True)
class _Place:
    origin: str
    config_key: str
    name: str
    unit: str
    column: FileColumn | None = None
    text: str = ""


class Bindings:
    """The usable channels of one log. The others become findings, or refuse the log."""

    def __init__(
        self,
        source: Source,
        cell: CellConfig,
        fuel: Fuel,
        only: Collection[str] | None = None,
        second_fuel: Fuel | None = None,
    ) -> None:
        """With `only`, no other channels than those and the time are looked for, and no extras."""
        self._source, self._cell, self._fuel = source, cell, fuel
        # Without a `second_fuel`, a flow of it refuses the log later, unless it is zero.
        self._streams = {"second_fuel_flow": second_fuel or fuel} | {own.channel: own.fuel for own in ADDITIVES}
        self.meters: dict[str, meters.Meter] = {}  # by the flow that each gives
        self.marks = FileMarks(cell.decimal or source.decimal, source.sample_rows)
        self.channels: dict[str, Binding] = {}
        self.timeline: Timeline | None = None
        self.time_origin: ChannelOrigin | None = None
        self.faults: dict[str, str] = {}
        self._taken: set[int] = set()

        # Configured columns first, so that a name that misleads is not also taken at its word. A logged density decides
        # how the fuel's volume is read, so it comes before all.
        for name in sorted(
            (TIME, *(CHANNELS if only is None else only)),
            key=lambda name: (name != "fuel_density", cell.channel(name).column is None),
        ):
            try:
                self._bind_time() if name == TIME else self._bind(name)
            except UnusableChannelError as fault:
                self.faults[name] = str(fault)
        self.channels = {name: self.channels[name] for name in CHANNELS if name in self.channels}
        Roster(self.channels, self.faults, self.meters, cell, fuel, source.findings).settle(self.timeline is not None)
        self._report_second_run()
        self.own_clocks = self._find_own_clocks()
        self.extras = self._find_extras() if only is None else {}

    def _column(self, name: str) -> FileColumn | None:
        line = self._cell.channel(name)
        if line.column is None:
            free = [column for column in self._source.columns if column.position not in self._taken]
            try:
                return find.named_column(free, name, line.group)
            except LogRefusedError as repeated:
                raise (UnusableChannelError(str(repeated)) if name in _OFTEN_REPEATED else repeated) from None
        column = find.configured_column(self._source, name, line.column, line.group)
        self._taken.add(column.position)
        return column

    def _column_place(self, column: FileColumn) -> _Place:
        is_unique = column.name and sum(other.name == column.name for other in self._source.columns) == 1
        key = f"column = {toml_text(column.name) if is_unique else column.position + 1}"
        return _Place(str(column), key, column.name, column.unit, column)

    @staticmethod
    def _header_place(header_value: HeaderValue) -> _Place:
        origin = f"'{header_value.name}' above the table"
        return _Place(
            origin,
            f"header = {toml_text(header_value.name)}",
            header_value.name,
            header_value.unit,
            text=header_value.text,
        )

    def _find(self, name: str) -> _Place | None:
        line = self._cell.channel(name)
        if line.value is not None:
            text = str(line.value)
            return _Place("constant", f"value = {toml_text(text)}", "", split_quantity(text)[1], text=text)
        if line.header is not None:
            return self._header_place(find.configured_header_value(self._source, name, line.header))
        if column := self._column(name):
            return self._column_place(column)
        header_value = find.named_header_value(self._source, name) if CHANNELS[name].above_table else None
        return self._header_place(header_value) if header_value else None

    def _bind(self, name: str) -> None:
        place = self._find(name)
        if place is None or self._is_unused_density(name, place):
            return
        if place.column and place.column.fault:
            raise UnusableChannelError(f"in {place.origin}, {place.column.fault}")
        line, channel = self._cell.channel(name), CHANNELS[name]
        spelling = line.unit or without_basis(place.unit) or unit_in_name(place.name, name)
        if not spelling and place.column:
            spelling = unit_in_fields(self._source.sample(place.column))
        if not spelling and (spelling := self._unit_from_letter(name, place)):
            message = f"The last letter of {place.origin} was taken as its unit, {spelling}. If it is not, set `unit`."
            self._source.findings.add(Rule.ASSUMED_UNIT, message, name)
        if line.value is not None and not spelling:
            spelling = "-"
        groups = place.column.groups if place.column else ()
        label = place.name if is_unit(place.unit) else f"{place.name} {place.unit}".strip()
        is_gauge = name in GAUGE_CHANNELS and pressure_datum(label, groups) == "gauge"
        if is_gauge and not line.unit and (gauge := as_gauge(spelling)):
            message = (
                f"The header of {place.origin} says that it is a gauge pressure, so the barometer was added. "
                f'If it is absolute, set `unit = "{spelling} abs"` on its line.'
            )
            self._source.findings.add(Rule.GAUGE_PRESSURE, message, name)
            spelling = gauge
        basis = self._basis(name, place)
        needs_basis = name in ANALYSERS and basis is None
        usual, other = ("wet", "dry") if channel.usual_basis == "wet" else ("dry", "wet")

        def mending_line(unit: str | None) -> str:
            keys = [place.config_key, *([f"unit = {toml_text(unit)}"] if unit else [])]
            keys += [f'basis = "{line.basis or usual}"'] if needs_basis or line.basis else []
            return f"`{name} = {{ {', '.join(keys)} }}`"

        try:
            conversion = self._conversion(name, spelling)
        except MissingDensityError as cause:
            raise UnusableChannelError(f"in {place.origin}, {cause}") from None
        except ValueError as cause:
            offers = [f"{spelling} at 20 degC, 101.325 kPa"] if isinstance(cause, MissingReferenceStateError) else []
            offers = offers or (
                ["kPa gauge"] if is_gauge else self._units_to_offer(name, place) or [channel.example_unit or "-"]
            )
            also = f" Its readings would also suit {' or '.join(offers[1:])}." if offers[1:] else ""
            raise UnusableChannelError(
                f"in {place.origin}, {cause}. State the right unit, as in {mending_line(offers[0])}.{also}"
            ) from None
        if needs_basis:
            raise UnusableChannelError(
                f"{place.origin} does not say whether the analyser reads wet or dry, and that is never guessed. "
                f'State it with {mending_line(line.unit)}, or `basis = "{other}"`.'
            )
        origin = ChannelOrigin(
            origin=place.origin, config_key=place.config_key, unit=spelling, basis=basis, constant=not place.column
        )
        if place.column:
            self.channels[name] = Binding(origin, conversion, place.column, is_blank=self._is_blank(place))
        else:
            self.channels[name] = Binding(origin, conversion, None, self._constant(name, place, conversion), place.text)

    def _first_numbers(self, place: _Place) -> Array:
        fields = self._source.sample(place.column) if place.column else RawColumn(pa.array([place.text]))
        return NumberReader(self.marks, place.origin, FindingCollector()).read(fields)

    def _is_blank(self, place: _Place) -> bool:
        texts = self._source.sample(place.column).as_text().to_pylist() if place.column else [place.text]
        return not any(text and text.strip() for text in texts)

    def _is_unused_density(self, name: str, place: _Place) -> bool:
        """A column of densities that nobody asked for, and that is mostly blank or zero, leaves the fuel's to stand."""
        if name != "fuel_density" or name in self._cell.channels or name in self._cell.hold:
            return False
        numbers = self._first_numbers(place)
        return bool(2 * np.count_nonzero(numbers > 0) <= numbers.size)

    def _conversion(self, name: str, spelling: str) -> Conversion:
        unit = channel_unit(name, spelling)
        if name == "fuel_flow" and unit.kind == "volume" and not unit.standard and "fuel_density" in self.channels:
            self.meters[name] = meters.FUEL_VOLUME_METER
            message = f"The flow in {spelling} was made a mass flow with the logged density, and not with the fuel's."
            self._source.findings.add(Rule.VOLUME_FLOW, message, name)
            return Conversion(name, spelling, unit, unit.scale)
        return find_conversion(name, spelling, self._streams.get(name, self._fuel), self._source.findings)

    def _unit_from_letter(self, name: str, place: _Place) -> str:
        names = [column.name for column in self._source.columns]
        return temperature_letter(place.name, names) if CHANNELS[name].quantity is Quantity.TEMPERATURE else ""

    def _units_to_offer(self, name: str, place: _Place) -> list[str]:
        """The units in which the channel's first readings would be typical."""
        return typical_units(usual_level(self._first_numbers(place)), name)

    def _basis(self, name: str, place: _Place) -> Basis | None:
        stated = self._cell.channel(name).basis or basis_in(f"{place.name} {place.unit}")
        if name == "air_flow":
            return "dry" if stated == "dry" else "wet"
        return stated or self._cell.analyser_basis if name in ANALYSERS else None

    def _constant(self, name: str, place: _Place, conversion: Conversion) -> float:
        if self._cell.channel(name).value is not None:
            return split_quantity(place.text)[0]
        reader = NumberReader(self.marks, place.origin, self._source.findings, name, conversion)
        return float(reader.read(RawColumn(pa.array([place.text])))[0])

    def _bind_time(self) -> None:
        source, cell = self._source, self._cell
        columns = find_time_columns(
            source, cell, [other for other in source.columns if other.position not in self._taken]
        )
        if columns is None:
            return
        self._taken.add(columns.main.position)
        timeline = detect_timeline(source, cell, columns, self.marks)
        self.timeline = timeline = dated_by_timestamps(timeline, source, cell, self.marks)
        place = self._column_place(columns.main)
        others = timeline.columns.all[1:] + (timeline.beside.columns.all if timeline.beside else [])
        origin = place.origin + (f" with {', '.join(map(str, others))}" if others else "")
        self.time_origin = ChannelOrigin(origin=origin, config_key=place.config_key, unit=timeline.unit)

    def _find_own_clocks(self) -> dict[str, OwnClock]:
        columns = {name: binding.column for name, binding in self.channels.items() if binding.column}
        try:
            return own_clocks(self.timeline, columns, self._source, self._cell, self.marks) if self.timeline else {}
        except UnusableChannelError as fault:
            raise LogRefusedError(f"A `time_column` cannot be used: {fault}") from None

    def _report_second_run(self) -> None:
        flows = [own.column for name in ("air_flow", "fuel_flow") if (own := self.channels.get(name)) and own.column]
        columns = (*self._source.columns, *self._source.excluded)
        again = [
            next(
                (
                    other
                    for other in columns
                    if other is not own and (other.name, other.unit or own.unit) == (own.name, own.unit)
                ),
                None,
            )
            for own in flows
            if own.name
        ]
        if len(found := [column for column in again if column]) == 2:
            where = f"group '{found[0].groups[0]}'" if not self._source.shares_rows else f"{found[0]} and {found[1]}"
            message = (
                f"Air and fuel flow occur again in {where}, unread. If that is another run, export it as a log of its "
                "own."
            )
            self._source.findings.add(Rule.SECOND_RUN, message)

    def _find_extras(self) -> dict[str, FileColumn]:
        extras = {}
        for name, wanted in self._cell.extra_columns.items():
            try:
                extras[name] = find.configured_column(self._source, toml_text(name), wanted)
            except UnusableChannelError as fault:
                self._source.findings.add(Rule.MISSING_EXTRA, f"An extra channel is left out: {fault}", name)
        return extras
