"""An open log: named channels in SI units, block by block."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.context.blocks import RawBlock
from pipeline.core import Fuel
from pipeline.ingest.channels.bind import Binding, Bindings
from pipeline.ingest.channels.fuel_scale import with_fuel_flow
from pipeline.ingest.channels.numbers import NumberReader
from pipeline.ingest.channels.to_si import find_conversion
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.formats import open_source
from pipeline.ingest.source import Batch, Source, in_blocks
from pipeline.timeseries.arrays import Floats, Integers, Mask
from schemas.channels import CHANNELS, TIME
from schemas.config.cell import CellConfig
from schemas.record import FileDescription
from schemas.tables.findings import Finding

_FLOAT32_PRECISION = 1.2e-7


class Log:
    """A log whose channels have been found."""

    def __init__(self, source: Source, cell: CellConfig, fuel: Fuel) -> None:
        self._source, self._cell, self._findings = source, cell, source.findings
        self._bound = bound = Bindings(source, cell, fuel)
        self._conversions = {name: binding.conversion for name, binding in bound.channels.items()}
        self._readers = {
            name: NumberReader(bound.marks, binding.origin.origin, self._findings, name, binding.conversion.factor_of)
            for name, binding in bound.channels.items()
            if binding.column
        }
        self._extra_readers = {
            name: NumberReader(bound.marks, str(column), self._findings, name) for name, column in bound.extras.items()
        }
        self._channels = {TIME: bound.time_origin} if bound.time_origin else {}
        self._channels |= {name: binding.origin for name, binding in bound.channels.items()}
        if fuel_scale := self._channels.pop("fuel_mass", None):
            origin = f"the fall of the balance in {fuel_scale.origin}, logged in {fuel_scale.unit}"
            self._channels["fuel_flow"] = fuel_scale.model_copy(update={"origin": origin, "unit": "kg/h"})
            self._conversions["fuel_flow"] = find_conversion("fuel_flow", "kg/h", fuel, FindingCollector())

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
    def findings(self) -> list[Finding]:
        return self._findings.collected

    def describe(self, channel: str, value_si: float) -> str:
        """The value in the unit in which the channel is logged."""
        return f"{value_si:.10g} s" if channel == TIME else self._conversions[channel].describe(value_si)

    def in_unit(self, channel: str, value_si: float, spelling: str) -> float:
        """What the value would be in SI, had it been logged in this other unit."""
        return self._conversions[channel].in_unit(value_si, spelling)

    def likely_unit(self, channel: str, value_si: float) -> str | None:
        """The unit under which an impossible reading would be a typical one."""
        return self._conversions[channel].likely_unit(value_si) if channel in self._bound.channels else None

    def blocks(self) -> Iterator[RawBlock]:
        """The data rows in SI, block by block. They can be read only once."""
        blocks = self._blocks()
        return with_fuel_flow(blocks, self._findings) if "fuel_mass" in self._bound.channels else blocks

    def _blocks(self) -> Iterator[RawBlock]:
        bound = self._bound
        screens = {
            binding.column.position: partial(self._is_possible, name)
            for name, binding in bound.channels.items()
            if binding.column
        }
        positions = [*screens, *(bound.timeline.positions if bound.timeline else ())]
        positions += [column.position for column in bound.extras.values()]
        first_row = 1
        for batch in in_blocks(self._source.batches(list(dict.fromkeys(positions)), self._findings, screens)):
            yield self._block(batch, first_row)
            first_row += len(batch)

    def _numbers(self, name: str, numbers: Floats) -> Floats:
        """Without the sentinels."""
        for sentinel in (*self._cell.sentinels, *self._cell.channel(name).sentinels):
            # A file of 32-bit floats holds 655.35 only nearly.
            is_sentinel = np.abs(numbers - sentinel) <= _FLOAT32_PRECISION * abs(sentinel)
            numbers = np.where(is_sentinel, np.nan, numbers)
        return numbers

    def _is_possible(self, name: str, numbers: Floats) -> Mask:
        conversion = self._bound.channels[name].conversion
        low, high = CHANNELS[name].widest_limits
        low -= CHANNELS["baro_pressure"].limits[1] if conversion.unit.kind == "gauge" else 0.0
        low, high = ((limit - conversion.unit.offset) / conversion.scale for limit in (low, high))
        return (self._numbers(name, numbers) >= low) & (numbers <= high)

    def _in_si(self, name: str, binding: Binding, batch: Batch) -> Floats:
        if binding.column:
            numbers = self._readers[name].read(batch.fields[binding.column.position])
        else:
            numbers = np.full(len(batch), binding.constant)
        with np.errstate(over="ignore", invalid="ignore"):
            values = self._numbers(name, numbers) * binding.conversion.scale
        if binding.conversion.unit.offset:
            values += binding.conversion.unit.offset
        values[np.isinf(values)] = np.nan
        return values

    def _block(self, batch: Batch, first_row: int) -> RawBlock:
        bound = self._bound
        values = {name: self._in_si(name, binding, batch) for name, binding in bound.channels.items()}
        for name, binding in bound.channels.items():
            if binding.conversion.unit.kind == "gauge":
                baro, (low, high) = values["baro_pressure"], CHANNELS["baro_pressure"].widest_limits
                values[name] += np.where((baro >= low) & (baro <= high), baro, np.nan)
        elapsed_s, time_us = bound.timeline.read(batch) if bound.timeline else (None, None)

        def texts(channel: str, positions: Integers) -> pa.StringArray:
            if channel == TIME and bound.timeline:
                return bound.timeline.fields(batch).take(positions).as_text()
            binding = bound.channels.get(channel) or bound.channels["fuel_mass"]
            if binding.column:
                return batch.fields[binding.column.position].take(positions).as_text()
            return pa.repeat(binding.constant_text, len(positions))

        def place(position: int) -> str:
            return self._source.place(int(batch.places[position]))

        return RawBlock(first_row, len(batch), values, elapsed_s, time_us, texts, place, self._extras(batch, first_row))

    def _extras(self, batch: Batch, first_row: int) -> pa.Table | None:
        tables = []
        for name, column in self._bound.extras.items():
            fields = batch.fields[column.position]
            numbers = self._extra_readers[name].read(fields)
            is_number = np.isfinite(numbers)
            text = pa.nulls(len(batch), pa.string())
            if fields.text is not None:
                trimmed = pc.utf8_trim_whitespace(fields.text)
                text = pc.if_else(pc.or_(pa.array(is_number), pc.equal(trimmed, "")), text, trimmed)
            columns = {
                "row": np.arange(first_row, first_row + len(batch)),
                "channel": pa.repeat(name, len(batch)),
                "unit": pa.repeat(pa.scalar(column.unit or None, pa.string()), len(batch)),
                "value": pa.array(numbers, mask=~is_number | np.isin(numbers, self._cell.sentinels)),
                "text": text,
            }
            tables.append(pa.table(columns))
        return pa.concat_tables(tables) if tables else None


@contextmanager
def open_log(path: Path, cell: CellConfig, fuel: Fuel, scratch: Path) -> Iterator[Log]:
    """Opens a log in any format, with temporary files in `scratch`. Raises LogRefusedError for bad content."""
    with open_source(path, cell, scratch) as source:
        yield Log(source, cell, fuel)
