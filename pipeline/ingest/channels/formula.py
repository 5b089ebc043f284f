"""A channel that is computed from a file's columns, from their numbers as logged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Array
from pipeline.ingest.channels import find
from pipeline.ingest.channels.numbers import FileMarks, NumberReader, without_sentinels
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import Batch, FileColumn, RawColumn, Source, UnusableChannelError
from schemas.config.cell import CellConfig
from schemas.config.formula import Formula, Operation, Term, parse_formula

_OF_ONE: dict[str, Callable[[Array], Array]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "ln": np.log,
    "log10": np.log10,
}
_OF_TWO: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "min": np.minimum,
    "max": np.maximum,
}


def evaluate(term: Term, inputs: Mapping[str, Array]) -> Array:
    """The term's value in each row. It is NaN where any part of it has no finite value, as after a division by zero."""
    if not isinstance(term, Operation):
        return inputs[term] if isinstance(term, str) else np.array([term])
    arguments = [evaluate(argument, inputs) for argument in term.arguments]
    with np.errstate(all="ignore"):
        result = _OF_ONE[term.name](arguments[0]) if term.name in _OF_ONE else reduce(_OF_TWO[term.name], arguments)
    # NaN to the power of 0 is 1, so the arguments are checked too.
    return np.where(reduce(np.logical_and, map(np.isfinite, (result, *arguments))), result, np.nan)


@dataclass(frozen=True)
class BoundFormula:
    """A formula whose names have been found in one file."""

    formula: Formula
    columns: dict[str, FileColumn]
    constants: dict[str, Array]  # the values above the table, each of the shape (1,)


def bind_formula(source: Source, cell: CellConfig, channel: str, marks: FileMarks) -> BoundFormula:
    """Looks each name up among the columns, and else above the table. Raises UnusableChannelError."""
    line = cell.channel(channel)
    formula = parse_formula(line.formula or "")
    columns, constants = {}, {}
    for name in formula.names:
        if column := find.column_called(source, name, line.group):
            columns[name] = column
        elif find.header_values_called(source, name):
            text = find.configured_header_value(source, channel, name).text
            reader = NumberReader(marks, f"'{name}' above the table", source.findings, channel)
            constants[name] = without_sentinels(reader.read(RawColumn(pa.array([text]))), cell, channel)
        else:
            nearest = find.nearest_name(name, [column.name for column in source.columns])
            hint = f" The nearest is `{nearest}`." if nearest else ""
            raise UnusableChannelError(f"its formula names '{name}', which is not in the log.{hint}")
    if faulty := next((column for column in columns.values() if column.fault), None):
        raise UnusableChannelError(f"in {faulty}, {faulty.fault}")
    return BoundFormula(formula, columns, constants)


class FormulaReader:
    """Computes one channel, block after block."""

    def __init__(
        self, bound: BoundFormula, cell: CellConfig, channel: str, marks: FileMarks, findings: FindingCollector
    ) -> None:
        self._bound, self._cell, self._channel = bound, cell, channel
        self._readers = {
            name: NumberReader(marks, str(column), findings, channel) for name, column in bound.columns.items()
        }

    def read(self, batch: Batch) -> RawColumn:
        """The results. A row without one is blank if an input is, and otherwise quotes its inputs."""
        fields = {name: batch.column(column) for name, column in self._bound.columns.items()}
        inputs = {
            name: without_sentinels(self._readers[name].read(own), self._cell, self._channel)
            for name, own in fields.items()
        }
        numbers = evaluate(self._bound.formula.term, inputs | self._bound.constants)
        numbers = np.where(np.isfinite(numbers), numbers, np.nan)
        gaps = [own.unsampled for own in fields.values() if own.unsampled is not None]
        unsampled = reduce(np.logical_or, gaps) if gaps else None
        if not (is_bad := np.isnan(numbers)).any():
            return RawColumn(None, numbers, unsampled)
        is_bad &= ~reduce(np.logical_or, (own.is_blank for own in fields.values()))
        quoted = [pc.binary_join_element_wise(name, own.as_text(), " = ") for name, own in fields.items()]
        text = pc.if_else(is_bad, pc.binary_join_element_wise(*quoted, ", "), pa.scalar(None, pa.string()))
        return RawColumn(text, numbers, unsampled)
