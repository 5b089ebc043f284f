"""A user's DataFrame as the table of a Parquet log, so that it is read like any other."""

from collections.abc import Hashable
from contextlib import suppress

import pandas as pd
import pyarrow as pa

from schemas.channels import TIME

_NO_NAME = "Unnamed: "  # how pandas starts the name of a blank header field


def frame_as_log(frame: pd.DataFrame) -> pa.Table:
    """The frame's columns, led by the named levels of its index as after `reset_index`. Names may repeat."""
    levels = [frame.index.get_level_values(number) for number in range(frame.index.nlevels)]
    levels = [level.to_timestamp() if isinstance(level, pd.PeriodIndex) else level for level in levels]
    # An index may repeat a column, as after `set_index(..., drop=False)`.
    named = [(level.name, level) for level in levels if level.name is not None and level.name not in frame.columns]
    columns = [(_label(name), _array(level)) for name, level in named]
    columns += [(_label(name), _array(values)) for name, values in frame.items()]
    # An index of times is the log's time whatever it is called. It goes last, so that no column's position changes.
    clocks = [level for level in levels if isinstance(level, pd.DatetimeIndex | pd.TimedeltaIndex)]
    columns += [(TIME, _array(clock)) for clock in clocks[:1]]
    return pa.Table.from_arrays([values for _, values in columns], names=[label for label, _ in columns])


def _label(name: Hashable) -> str:
    """Two levels are a name and its unit, as `read_csv(header=[0, 1])` gives them."""
    if not isinstance(name, tuple):
        return str(name)
    parts = [str(part).strip() for part in name if pd.notna(part) and not str(part).startswith(_NO_NAME)]
    *words, last = [part for part in parts if part] or [""]
    return f"{' '.join(words)} [{last.strip('[]')}]" if words else last


def _array(values: "pd.Index | pd.Series") -> pa.Array:
    """The values as they are, or else as text, which the reader parses field by field as it does a CSV."""
    with suppress(pa.ArrowException, OverflowError):  # such as numbers among text
        array = pa.array(values, from_pandas=True)
        if not pa.types.is_nested(array.type) and not pa.types.is_dictionary(array.type):
            return array
    return pa.array(
        [None if blank else str(field) for field, blank in zip(values, values.isna(), strict=True)], "string"
    )
