"""The columns that are carried into `extras` as logged."""

from collections import Counter
from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.ingest.channels import find
from pipeline.ingest.channels.labels import toml_text
from pipeline.ingest.channels.numbers import FileMarks, NumberReader
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import Batch, FileColumn, Source, UnusableChannelError
from schemas.config.cell import CellConfig
from schemas.rules import Rule


def find_extras(source: Source, cell: CellConfig, used: Collection[int]) -> dict[str, FileColumn]:
    """The extra channels by name. `used` holds the positions of the channels' columns."""
    extras = {}
    for name, wanted in cell.extra_columns.items():
        try:
            extras[name] = find.configured_column(source, toml_text(name), wanted)
        except UnusableChannelError as fault:
            source.findings.add(Rule.MISSING_EXTRA, f"An extra channel is left out: {fault}", name)
    if not cell.takes_every_column:
        return extras
    taken = {*used, *(column.position for column in extras.values())}
    others = [column for column in source.columns if column.position not in taken and _holds_readings(column, source)]
    counts = Counter([*extras, *(column.name for column in others)])
    for column in others:
        is_unique = column.name and counts[column.name] == 1
        extras[column.name if is_unique else f"{column.name or 'column'}_{column.position + 1}"] = column
    return extras


def _holds_readings(column: FileColumn, source: Source) -> bool:
    """A side table's column does not, nor does the empty one that a trailing separator makes."""
    return not (column.aside or column.fault) and bool(column.label or not source.sample(column).is_blank.all())


class ExtrasReader:
    """Turns the extra channels' fields into rows of `extras`, block after block."""

    def __init__(
        self, columns: dict[str, FileColumn], cell: CellConfig, marks: FileMarks, findings: FindingCollector
    ) -> None:
        self._columns, self._sentinels = columns, cell.sentinels
        self._readers = {name: NumberReader(marks, str(column), findings, name) for name, column in columns.items()}

    def read(self, batch: Batch, first_row: int) -> pa.Table | None:
        """One row for each of the batch's rows and each extra; None when there are no extras."""
        rows = pa.array(np.arange(first_row, first_row + len(batch)))
        tables = [self._table(name, batch, rows) for name in self._columns]
        return pa.concat_tables(tables) if tables else None

    def _table(self, name: str, batch: Batch, rows: pa.Array) -> pa.Table:
        column = self._columns[name]
        fields = batch.column(column)
        numbers = self._readers[name].read(fields)
        is_number = np.isfinite(numbers)
        text = pa.nulls(len(batch), pa.string())
        if fields.text is not None and not is_number.all():
            trimmed = pc.utf8_trim_whitespace(fields.text)
            text = pc.if_else(pc.or_(pa.array(is_number), pc.equal(trimmed, "")), text, trimmed)
        columns = {
            "row": rows,
            "channel": pa.repeat(name, len(batch)),
            "unit": pa.repeat(pa.scalar(column.unit or None, pa.string()), len(batch)),
            "value": pa.array(numbers, mask=~is_number | np.isin(numbers, self._sentinels)),
            "text": text,
        }
        return pa.table(columns)
