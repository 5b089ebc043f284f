"""A log's columns and the numbers above its table, as candidates for channels."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from pipeline.core.arrays import Array
from pipeline.ingest.channels.by_name import is_in_numbered_series
from pipeline.ingest.channels.labels import (
    named_channel,
    temperature_letter,
    toml_text,
)
from pipeline.ingest.channels.numbers import FileMarks, NumberReader
from pipeline.ingest.channels.to_si import usual_level
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import FileColumn, RawColumn, Source, in_blocks
from pipeline.ingest.table.field_kinds import is_value

_ROWS = 20_000


@dataclass
class Signal:
    """A column, or a value above the table."""

    key: str  # the TOML that selects it
    name: str
    unit: str
    column: FileColumn | None = None
    numbers: Array = field(default_factory=lambda: np.empty(0))
    is_repeated: bool = False
    is_numbered_input: bool = False  # as CH4 is among CH1 to CH5
    temperature_unit: str = ""  # what a last letter would mean, as in T_air_C

    @property
    def level(self) -> float:
        return usual_level(self.numbers)


def signals_of(source: Source) -> list[Signal]:
    """The file's columns and the numbers above its table."""
    counts = Counter(column.name.casefold() for column in source.columns)
    signals = []
    for column in source.columns:
        is_repeated = counts[column.name.casefold()] > 1
        by_name = toml_text(column.name) if column.name and not is_repeated else None
        if not column.aside and column is not source.time_column:
            key = f"column = {by_name or column.position + 1}"
            signals.append(
                Signal(
                    key,
                    column.name,
                    column.unit,
                    column,
                    is_repeated=is_repeated,
                    is_numbered_input=bool(named_channel(column.name))
                    and is_in_numbered_series(column, source.columns),
                    temperature_unit=temperature_letter(column.name, counts),
                )
            )
    marks = FileMarks(source.decimal or ".", [])
    for header_value in source.header_values:
        if is_value(header_value.text):
            numbers = NumberReader(marks, header_value.name, FindingCollector()).read(
                RawColumn(pa.array([header_value.text]))
            )
            signals.append(
                Signal(
                    f"header = {toml_text(header_value.name)}", header_value.name, header_value.unit, numbers=numbers
                )
            )
    return signals


def read_numbers(source: Source, signals: list[Signal]) -> None:
    """Fills in the signals' first numbers."""
    marks = FileMarks(source.decimal, source.sample_rows)
    by_position = {signal.column.position: signal for signal in signals if signal.column}
    # A recording's channels may share no time base, so each is read alone.
    alone = not source.shares_rows
    for positions in [[position] for position in by_position] if alone else [list(by_position)]:
        batch = next(in_blocks(source.batches(positions, FindingCollector())), None)
        for position in positions if batch else ():
            assert batch is not None
            signal = by_position[position]
            signal.numbers = NumberReader(marks, str(signal.column), FindingCollector()).read(
                batch.fields[position][:_ROWS]
            )
