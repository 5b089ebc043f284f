"""Decides, for each channel, where its values are and what they mean."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from pipeline.context.fuel_streams import ADDITIVES
from pipeline.core import Fuel
from pipeline.core.arrays import Array
from pipeline.ingest.channels import find, meters
from pipeline.ingest.channels.by_name import NamedColumns, OtherThingError
from pipeline.ingest.channels.extras import find_extras
from pipeline.ingest.channels.formula import BoundFormula, bind_formula, evaluate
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
from pipeline.ingest.clock.other_clocks import own_clocks
from pipeline.ingest.clock.read import Timeline
from pipeline.ingest.clock.row_time import rows_timeline
from pipeline.ingest.clock.time_columns import find_time_columns
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.multirate.table_rates import OwnClock
from pipeline.ingest.source import FileColumn, HeaderValue, RawColumn, Source, UnusableChannelError
from pipeline.ingest.table.grid import as_text
from schemas.channels import ANALYSERS, CHANNELS, GAUGE_CHANNELS, NOX_SENSORS, TAILPIPE_GASES, TIME, Basis
from schemas.config.cell import CellConfig
from schemas.config.file_options import MissingReferenceStateError, channel_unit
from schemas.errors import LogRefusedError
from schemas.record import ChannelOrigin
from schemas.rules import Rule
from schemas.text import shortened
from schemas.units.parse import Quantity, is_of_unknown_kind, split_quantity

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
    *TAILPIPE_GASES,
    *NOX_SENSORS,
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
    formula: BoundFormula | None = None

    def is_gauge(self, channel: str) -> bool:
        """Whether its header says that it is a pressure above the barometer, and the channel may be one."""
        label = self.name if is_unit(self.unit) else f"{self.name} {self.unit}".strip()
        return channel in GAUGE_CHANNELS and pressure_datum(label, self.column.groups if self.column else ()) == "gauge"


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
        self._named = NamedColumns(source, cell, self.marks, None if second_fuel else fuel.name)
        other_things: dict[str, OtherThingError] = {}

        # Configured columns first, so that a name that misleads is not also taken at its word. A logged density decides
        # how the fuel's volume is read, so it comes before all.
        for name in sorted(
            (TIME, *(CHANNELS if only is None else only)),
            key=lambda name: (name != "fuel_density", cell.channel(name).column is None),
        ):
            try:
                self._bind_time() if name == TIME else self._bind(name)
            except OtherThingError as objection:
                other_things[name] = objection
            except UnusableChannelError as fault:
                self.faults[name] = str(fault)
        self.channels = {name: self.channels[name] for name in CHANNELS if name in self.channels}
        roster = Roster(self.channels, self.faults, other_things, self.meters, cell, fuel, source.findings)
        roster.settle(self.timeline is not None)
        self._report_second_run()
        self.own_clocks = self._find_own_clocks()
        self.extras = find_extras(source, cell, self._used_positions()) if only is None else {}

    def _column(self, name: str) -> FileColumn | None:
        line = self._cell.channel(name)
        if line.column is None:
            free = [column for column in self._source.columns if column.position not in self._taken]
            try:
                return self._named.column(name, free)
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
        if line.formula is not None:
            return self._formula_place(name, line.formula)
        if line.header is not None:
            return self._header_place(find.configured_header_value(self._source, name, line.header))
        try:
            column = self._column(name)
        except OtherThingError:
            if place := self._above_table(name):
                return place
            raise
        return self._column_place(column) if column else self._above_table(name)

    def _formula_place(self, name: str, text: str) -> _Place:
        bound = bind_formula(self._source, self._cell, name, self.marks)
        place = _Place(f"the formula {shortened(text)}", f"formula = {toml_text(text)}", "", "-")
        if bound.columns:
            return replace(place, column=next(iter(bound.columns.values())), formula=bound)
        return replace(place, text=as_text(float(evaluate(bound.formula.term, bound.constants)[0])))

    def _above_table(self, name: str) -> _Place | None:
        header_value = find.named_header_value(self._source, name) if CHANNELS[name].above_table else None
        return self._header_place(header_value) if header_value else None

    def _bind(self, name: str) -> None:
        place = self._find(name) if self._cell.looks_for(name) else None
        if place is None or self._is_unused_density(name, place):
            return
        if place.column and place.column.fault:
            raise UnusableChannelError(f"in {place.origin}, {place.column.fault}")
        spelling, basis = self._spelling(name, place), self._basis(name, place)
        try:
            conversion = self._conversion(name, spelling)
        except MissingDensityError as cause:
            raise UnusableChannelError(f"in {place.origin}, {cause}") from None
        except ValueError as cause:
            advice = self._unit_advice(name, place, spelling, isinstance(cause, MissingReferenceStateError))
            raise UnusableChannelError(f"in {place.origin}, {cause}. {advice}") from None
        if name in ANALYSERS and basis is None:
            line = self._mending_line(name, place, self._cell.channel(name).unit)
            raise UnusableChannelError(
                f"{place.origin} does not say whether the analyser reads wet or dry, and that is never guessed. "
                f'State it with {line}, or `basis = "{"dry" if CHANNELS[name].usual_basis == "wet" else "wet"}"`.'
            )
        origin = ChannelOrigin(
            origin=place.origin, config_key=place.config_key, unit=spelling, basis=basis, constant=not place.column
        )
        if place.column:
            self.channels[name] = Binding(
                origin, conversion, place.column, formula=place.formula, is_blank=self._is_blank(place)
            )
        else:
            self.channels[name] = Binding(origin, conversion, None, self._constant(name, place, conversion), place.text)

    def _spelling(self, name: str, place: _Place) -> str:
        """The channel's unit: as configured, else in the header, else in the fields, else by the name's last letter."""
        line = self._cell.channel(name)
        spelling = line.unit or without_basis(place.unit) or unit_in_name(place.name, name)
        if not spelling and place.column:
            spelling = unit_in_fields(self._source.sample(place.column))
        if not spelling and (spelling := self._unit_from_letter(name, place)):
            message = f"The last letter of {place.origin} was taken as its unit, {spelling}. If it is not, set `unit`."
            self._source.findings.add(Rule.ASSUMED_UNIT, message, name)
        if line.value is not None and not spelling:
            spelling = "-"
        if place.is_gauge(name) and not line.unit and (gauge := as_gauge(spelling)):
            message = (
                f"The header of {place.origin} says that it is a gauge pressure, so the barometer was added. "
                f'If it is absolute, set `unit = "{spelling} abs"` on its line.'
            )
            self._source.findings.add(Rule.GAUGE_PRESSURE, message, name)
            return gauge
        return spelling

    def _mending_line(self, name: str, place: _Place, unit: str | None) -> str:
        """The channel's line with this unit, and with the basis that it has or lacks."""
        keys = [place.config_key, *([f"unit = {toml_text(unit)}"] if unit else [])]
        basis = self._cell.channel(name).basis
        if basis or (name in ANALYSERS and self._basis(name, place) is None):
            keys.append(f'basis = "{basis or CHANNELS[name].usual_basis}"')
        return f"`{name} = {{ {', '.join(keys)} }}`"

    def _unit_advice(self, name: str, place: _Place, spelling: str, lacks_reference: bool) -> str:
        """What to write for a unit that does not suit the channel. It never names a unit of another kind."""
        if lacks_reference:
            offers = [f"{spelling} at 20 degC, 101.325 kPa"]
        elif is_of_unknown_kind(spelling, CHANNELS[name].quantity):
            line = self._mending_line(name, place, "...")
            return f"Check that this is its column. If so, give the true unit in a known spelling, in {line}."
        elif place.is_gauge(name):
            offers = ["kPa gauge"]
        else:
            offers = typical_units(usual_level(self._first_numbers(place)), name) or [
                CHANNELS[name].example_unit or "-"
            ]
        also = f" Its readings would also suit {' or '.join(offers[1:])}." if offers[1:] else ""
        return f"State the right unit, as in {self._mending_line(name, place, offers[0])}.{also}"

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
        is_fuel_volume = name in ("fuel_flow", "fuel_total") and unit.kind == "volume" and not unit.standard
        if is_fuel_volume and "fuel_density" in self.channels:
            self.meters |= {name: meters.FUEL_VOLUME_METER} if name == "fuel_flow" else {}
            message = f"The flow in {spelling} was made a mass flow with the logged density, and not with the fuel's."
            self._source.findings.add(Rule.VOLUME_FLOW, message, name)
            return Conversion(name, spelling, unit, unit.scale)
        return find_conversion(name, spelling, self._streams.get(name, self._fuel), self._source.findings)

    def _unit_from_letter(self, name: str, place: _Place) -> str:
        names = [column.name for column in self._source.columns]
        return temperature_letter(place.name, names) if CHANNELS[name].quantity is Quantity.TEMPERATURE else ""

    def _basis(self, name: str, place: _Place) -> Basis | None:
        stated = self._cell.channel(name).basis or basis_in(f"{place.name} {place.unit}")
        if name == "air_flow":
            return "dry" if stated == "dry" else "wet"
        if name in NOX_SENSORS:
            return stated or "wet"
        return stated or self._cell.analyser_basis if name in ANALYSERS else None

    def _constant(self, name: str, place: _Place, conversion: Conversion) -> float:
        if self._cell.channel(name).value is not None:
            return split_quantity(place.text)[0]
        if self._cell.channel(name).formula is not None:
            return float(place.text)
        reader = NumberReader(self.marks, place.origin, self._source.findings, name, conversion)
        return float(reader.read(RawColumn(pa.array([place.text])))[0])

    def _bind_time(self) -> None:
        source, cell = self._source, self._cell
        columns = find_time_columns(
            source, cell, [other for other in source.columns if other.position not in self._taken]
        )
        if columns is None:
            return
        if not cell.looks_for(TIME) and not source.time_column:
            line = f"time = {{ {self._column_place(columns.main).config_key} }}"
            message = f"The log is read without its time, since `find_channels` is false. To use it, set `{line}`."
            source.findings.add(Rule.UNUSED_CHANNEL, message, TIME)
            return
        self._taken.add(columns.main.position)
        self.timeline = timeline = rows_timeline(source, cell, columns, self.marks)
        place = self._column_place(timeline.columns.main)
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

    def _used_positions(self) -> set[int]:
        """The columns that are a channel or the time. Those that a formula uses are neither."""
        own = [binding.column for binding in self.channels.values() if not binding.formula]
        return {column.position for column in (*own, *(self.timeline.columns.all if self.timeline else ())) if column}
