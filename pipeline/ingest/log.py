"""An open log: named channels in SI units, block by block."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from pipeline.context.blocks import RawBlock
from pipeline.core import Fuel
from pipeline.core.arrays import Array, Mask
from pipeline.ingest.channels.bind import Bindings
from pipeline.ingest.channels.extras import ExtrasReader
from pipeline.ingest.channels.formula import FormulaReader
from pipeline.ingest.channels.fuel_amounts import with_fuel_flow
from pipeline.ingest.channels.labels import is_unit
from pipeline.ingest.channels.meters import METER_INPUTS
from pipeline.ingest.channels.numbers import NumberReader, without_sentinels
from pipeline.ingest.channels.roster import Binding
from pipeline.ingest.channels.to_si import find_conversion
from pipeline.ingest.clock.other_clocks import clock_of
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.formats import open_source
from pipeline.ingest.multirate.stretches import ClockShape, Pairing
from pipeline.ingest.multirate.table_rates import OwnClock, TableBlock, on_the_rows
from pipeline.ingest.source import Batch, ColumnUse, HeaderValue, Source, in_blocks
from pipeline.timeseries.arrays import Integers
from schemas.channels import CHANNELS, FUEL_AMOUNTS, TIME
from schemas.config.cell import CellConfig
from schemas.config.instruments import corrected, corrections_of
from schemas.record import ChannelOrigin, FileDescription
from schemas.tables.findings import Finding
from schemas.tables.metadata import NamedValue

_MAX_METADATA = 1000  # bounds a record's size


def _named_value(value: HeaderValue) -> NamedValue:
    if value.text != value.as_written and not is_unit(value.unit):  # "5W30" is not five of anything
        return NamedValue(name=value.name, value=value.as_written)
    return NamedValue(name=value.name, value=value.text, unit=value.unit or None)


class Log:
    """A log whose channels have been found."""

    def __init__(
        self,
        source: Source,
        cell: CellConfig,
        fuel: Fuel,
        only: Collection[str] | None = None,
        second_fuel: Fuel | None = None,
    ) -> None:
        self._source, self._cell, self._findings = source, cell, source.findings
        self._bound = bound = Bindings(source, cell, fuel, only, second_fuel)
        self._corrections = corrections_of(cell.channels)
        self._conversions = {name: binding.conversion for name, binding in bound.channels.items()}
        self._readers = {
            name: NumberReader(bound.marks, binding.origin.origin, self._findings, name, binding.conversion)
            for name, binding in bound.channels.items()
            if binding.column
        }
        self._formulas = {
            name: FormulaReader(binding.formula, cell, name, bound.marks, self._findings)
            for name, binding in bound.channels.items()
            if binding.formula
        }
        self._extras = ExtrasReader(bound.extras, cell, bound.marks, self._findings)
        self._time_reader = bound.timeline.reader(self._findings) if bound.timeline else None
        self._as_logged = bound.channels.keys() - bound.meters.keys()
        self._borrowed: set[str] = set()
        self._channels = {TIME: bound.time_origin} if bound.time_origin else {}
        self._channels |= {name: binding.origin for name, binding in bound.channels.items()}
        self._fuel_amount = next((name for name in FUEL_AMOUNTS if name in bound.channels), None)
        if self._fuel_amount:
            read = self._channels.pop(self._fuel_amount)
            change = "the fall of the balance" if self._fuel_amount == "fuel_mass" else "the rise of the counter"
            self._show_in_kg_h("fuel_flow", read, f"{change} in {read.origin}, logged in {read.unit}", fuel)
        for flow, meter in bound.meters.items():
            read = self._channels[meter.reading].model_copy(update={"exponents": meter.exponents})
            self._show_in_kg_h(flow, read, f"{read.origin}, logged in {read.unit}, {meter.how}", fuel)

    def _show_in_kg_h(self, flow: str, read: ChannelOrigin, origin: str, fuel: Fuel) -> None:
        """A flow that is worked out has no unit in the log."""
        self._channels[flow] = read.model_copy(update={"origin": origin, "unit": "kg/h"})
        self._conversions[flow] = find_conversion(flow, "kg/h", fuel, FindingCollector())

    def borrow(self, channel: str, other: "Log", whose: str) -> None:
        """From now on, describes the channel as another file logs it. The caller puts its values into the blocks."""
        read = other._channels[channel]
        self._channels[channel] = read.model_copy(update={"origin": f"{read.origin} of {whose}"})
        self._conversions[channel] = other._conversions[channel]
        self._as_logged = (self._as_logged - {channel}) | (other._as_logged & {channel})
        self._borrowed.add(channel)

    @property
    def description(self) -> FileDescription:
        details = dict(self._source.details)
        if any(reader.mark == "," for reader in self._readers.values()):
            details["decimal mark"] = "comma"
        if self._bound.timeline:
            details["time"] = self._bound.timeline.description
        names = [column.label for column in self._source.columns if column.label]
        return FileDescription(format=self._source.format, details=details, channels=self._channels, columns=names)

    @property
    def faults(self) -> dict[str, str]:
        """Why each channel that is in the file cannot be read."""
        return self._bound.faults

    @property
    def header_values(self) -> list[HeaderValue]:
        return self._source.header_values

    @property
    def metadata(self) -> list[NamedValue]:
        """The values above the table, each paired with its name as a person would read them."""
        meant = [value for value in self.header_values if value.is_meant and value.name and value.text]
        return [_named_value(value) for value in meant[:_MAX_METADATA]]

    @property
    def headerless_width(self) -> int:
        """How many columns the file has, if it has no header; else 0."""
        return 0 if self._source.has_header else len(self._source.columns)

    @property
    def findings(self) -> list[Finding]:
        return [found for found in self._findings.collected if found.channel not in self._borrowed]

    def describe(self, channel: str, value_si: float) -> str:
        """The value in the unit in which the channel is logged."""
        return f"{value_si:.10g} s" if channel == TIME else self._conversions[channel].describe(value_si)

    def in_unit(self, channel: str, value_si: float, spelling: str) -> float:
        """What the value would be in SI, had it been logged in this other unit."""
        return self._conversions[channel].in_unit(value_si, spelling)

    def likely_unit(self, channel: str, value_si: float) -> str | None:
        """The unit under which an impossible reading would be a typical one."""
        return self._conversions[channel].likely_unit(value_si) if channel in self._as_logged else None

    def blocks(self) -> Iterator[RawBlock]:
        """The data rows in SI, block by block. They can be read only once."""
        blocks = self._blocks()
        return with_fuel_flow(blocks, self._fuel_amount, self._findings) if self._fuel_amount else blocks

    def _blocks(self) -> Iterator[RawBlock]:
        first_row = 1
        blocks = map(self._as_numbers, in_blocks(self._batches()))
        uses = {name: self._use(name) for name in self._readers}
        is_table = self._source.shares_rows
        for block in on_the_rows(blocks, uses, self._paired_clocks(), self._cell.max_gap_s, self._findings, is_table):
            yield self._block(block, first_row)
            first_row += len(block.batch)
        self._account(first_row - 1)

    def _account(self, rows: int) -> None:
        """Every row of the file has been read, is blank, or was left out with a finding."""
        findings, in_file = self._findings, self._source.rows_in_file
        if rows + findings.rows_left_out + findings.blank_rows != in_file:
            raise AssertionError(
                f"of {in_file} rows, {rows} were read, {findings.rows_left_out} left out and {findings.blank_rows} "
                "blank"
            )
        if findings.rows_left_out:
            self._source.details["rows"] = f"{rows:,} read, {findings.rows_left_out:,} left out with a finding"

    def _use(self, name: str) -> ColumnUse:
        return ColumnUse(name, partial(self._is_possible, name), name in self._cell.hold)

    def _batches(self) -> Iterator[Batch]:
        bound = self._bound
        uses: dict[int, ColumnUse] = {}
        for name, binding in bound.channels.items():
            if binding.formula:
                use = ColumnUse(name, partial(self._is_reading, name), name in self._cell.hold)
                uses |= {column.position: uses.get(column.position, use) for column in binding.formula.columns.values()}
            elif binding.column:
                uses[binding.column.position] = self._use(name)
        positions = [*uses, *(bound.timeline.positions if bound.timeline else ())]
        positions += [position for clock in bound.own_clocks.values() for position in clock.positions]
        listed = self._cell.extra_columns
        uses = {
            own.position: ColumnUse(name, is_incidental=name not in listed) for name, own in bound.extras.items()
        } | uses
        return self._source.batches(list(dict.fromkeys([*positions, *uses])), self._findings, uses)

    def _paired_clocks(self) -> dict[str, tuple[OwnClock, Pairing, ClockShape]]:
        """Whether a clock restarts must be known beforehand, so these few columns are read once more."""

        def shape(clock: OwnClock) -> ClockShape:
            return ClockShape.of(map(clock.reader(), self._source.batches(clock.positions, FindingCollector())))

        bound = self._bound
        if not bound.own_clocks or bound.timeline is None:
            return {}
        rows = shape(clock_of(bound.timeline, bound.timeline))
        shapes = {clock.label: shape(clock) for clock in {own.label: own for own in bound.own_clocks.values()}.values()}
        return {name: (clock, Pairing(rows, shapes[clock.label]), rows) for name, clock in bound.own_clocks.items()}

    def _as_numbers(self, batch: Batch) -> TableBlock:
        bound, channels = self._bound, {}
        for name, binding in bound.channels.items():
            if binding.formula:
                channels[name] = self._formulas[name].read(batch)
            elif binding.column:
                fields = batch.fields[binding.column.position]
                channels[name] = replace(fields, numbers=self._readers[name].read(fields))
        elapsed_s, time_us = self._time_reader.read(batch) if self._time_reader else (None, None)
        return TableBlock(batch, elapsed_s, time_us, channels)

    def _in_si(self, name: str, binding: Binding, block: TableBlock) -> Array:
        numbers = block.channels[name].numbers if binding.column else np.full(len(block.batch), binding.constant)
        assert numbers is not None
        with np.errstate(over="ignore", invalid="ignore"):
            values = without_sentinels(numbers, self._cell, name) * binding.conversion.scale
        if binding.conversion.unit.offset:
            values += binding.conversion.unit.offset
        values[np.isinf(values)] = np.nan
        return values

    def _is_reading(self, name: str, numbers: Array) -> Mask:
        return np.isfinite(without_sentinels(numbers, self._cell, name))

    def _is_possible(self, name: str, numbers: Array) -> Mask:
        conversion = self._bound.channels[name].conversion
        low, high = CHANNELS[name].widest_limits
        low -= CHANNELS["baro_pressure"].limits[1] if conversion.unit.kind == "gauge" else 0.0
        low, high = ((limit - conversion.unit.offset) / conversion.scale for limit in (low, high))
        return (without_sentinels(numbers, self._cell, name) >= low) & (numbers <= high)

    def _block(self, block: TableBlock, first_row: int) -> RawBlock:
        bound, batch = self._bound, block.batch
        values = {name: self._in_si(name, binding, block) for name, binding in bound.channels.items()}
        # The readings go on as logged, and are corrected later. What is worked out from them here cannot wait.
        inputs = corrected({name: values[name] for name in METER_INPUTS if name in values}, self._corrections)
        for name, binding in bound.channels.items():
            if binding.conversion.unit.kind == "gauge":
                baro, (low, high) = inputs["baro_pressure"], CHANNELS["baro_pressure"].widest_limits
                values[name] += np.where((baro >= low) & (baro <= high), baro, np.nan)

        def texts(channel: str, positions: Integers) -> pa.StringArray:
            if channel == TIME and bound.timeline:
                return bound.timeline.texts(batch).take(positions)
            name = bound.meters[channel].reading if channel in bound.meters else channel
            name = name if name in bound.channels else self._fuel_amount or name
            if name in block.channels:
                return block.channels[name].take(positions).as_text()
            return pa.repeat(bound.channels[name].constant_text, len(positions))

        def place(position: int) -> str:
            return self._source.place(int(batch.places[position]))

        unsampled = {name: fields.unsampled for name, fields in block.channels.items() if fields.unsampled is not None}
        for flow, meter in bound.meters.items():
            flow_kg_s = meter.flow_kg_s(values | inputs)
            # The reading that spoils a flow has its own finding.
            is_spoilt = np.isnan(flow_kg_s) & ~np.isnan(values.get(flow, 0.0))
            values[flow], unsampled[flow] = flow_kg_s, is_spoilt | unsampled.get(flow, False)
        extras = self._extras.read(batch, first_row)
        return RawBlock(first_row, len(batch), values, block.elapsed_s, block.time_us, texts, place, extras, unsampled)


@contextmanager
def open_log(
    path: Path,
    cell: CellConfig,
    fuel: Fuel,
    scratch: Path,
    only: Collection[str] | None = None,
    second_fuel: Fuel | None = None,
) -> Iterator[Log]:
    """Opens a log in any format, with temporary files in `scratch`. Raises LogRefusedError for bad content.

    With `only`, just those channels and the time are read.
    """
    with open_source(path, cell, scratch) as source:
        yield Log(source, cell, fuel, only, second_fuel)
