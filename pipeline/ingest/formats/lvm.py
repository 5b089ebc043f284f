"""LabVIEW measurement files (.lvm): delimited text under a header of known keys."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from pipeline.ingest.channels.labels import WantedNames, is_unit
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.formats.delimited import DelimitedText
from pipeline.ingest.source import Batch, FileColumn, RawColumn, Screens, Source
from pipeline.ingest.table.field_kinds import TextRow, field_at
from pipeline.ingest.table.header import TablePosition, find_table
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError

_X_VALUE = "X_Value"


class LabViewText(DelimitedText):
    """A LabVIEW measurement file."""

    def __init__(self, path: Path, cell: CellConfig) -> None:
        super().__init__(path, cell)
        self.format = "LabVIEW measurement"
        # The channels' header comes last, so its Date and Time replace the file's.
        self._keys = {row[0]: row for row in self._table_position.preamble if row}
        self.decimal = "," if self._key("Decimal_Separator", 1) == "," else "."
        self.columns = [self._with_unit(column) for column in self.columns]
        self._counts_rows = self._key("X_Columns", 1) == "No"
        is_timed = self._key("X_Dimension", 1) in ("Time", "") and self.columns[0].name == _X_VALUE
        if is_timed and (not self._counts_rows or self._number("Delta_X", 1) > 0):
            self.time_column = self.columns[0] = replace(self.columns[0], unit="s")
            self.start = self._find_start()

    def _find_separator(self, lines: list[str]) -> str:
        return "," if any(line.startswith("Separator,") for line in lines[:20]) else "\t"

    def _find_table(self, rows: Iterator[TextRow], wanted: WantedNames, cell: CellConfig) -> TablePosition:
        head = list(rows)
        header_row = next((number for number, row in enumerate(head, 1) if row[0] == _X_VALUE), None)
        return find_table(head, wanted, header_row if cell.header_row is None else cell.header_row)

    def _key(self, name: str, position: int) -> str:
        return field_at(self._keys.get(name, []), position)

    def _number(self, name: str, position: int) -> float:
        try:
            return float(self._key(name, position).replace(",", "."))
        except ValueError:
            return np.nan

    def _with_unit(self, column: FileColumn) -> FileColumn:
        unit = self._key("Y_Unit_Label", column.position) if column.position else ""
        if not unit or is_unit(column.unit):  # a scaled channel often keeps its card's "Volts"
            return column
        return replace(column, name=column.label if column.unit != unit else column.name, unit=unit)

    def _find_start(self) -> datetime | None:
        text = f"{self._key('Date', 1).replace('/', '-')} {self._key('Time', 1).replace(',', '.')}"
        try:
            return datetime.fromisoformat(re.sub(r"(\.\d{6})\d+", r"\1", text))
        except ValueError:
            return None

    def sample(self, column: FileColumn) -> RawColumn:
        return Source.sample(self, column) if column is self.time_column else super().sample(column)

    def batches(self, positions: Sequence[int], findings: FindingCollector, screens: Screens = None) -> Iterator[Batch]:
        timed = [p for p in positions if p and self._number("Samples", p) > 0 and self._number("Delta_X", p) > 0]
        if len({self._number("Delta_X", position) for position in (1, *timed)}) > 1 and timed:
            raise LogRefusedError(
                "Its channels were sampled at different rates, so the values on one line do not belong together. "
                "Save the log as TDMS, or with one rate."
            )
        rows = 0
        for batch in super().batches(positions, findings):
            if self._counts_rows and self.time_column and 0 in positions:
                first_s = np.nan_to_num(self._number("X0", 1))
                batch.fields[0] = RawColumn(
                    numbers=first_s + (rows + np.arange(len(batch))) * self._number("Delta_X", 1)
                )
            rows += len(batch)
            yield batch


@contextmanager
def open_lvm(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Source]:
    """Opens a LabVIEW measurement file."""
    yield LabViewText(path, cell)
