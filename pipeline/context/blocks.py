"""The blocks of rows that pass from one step to the next."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pyarrow as pa

from pipeline.core.arrays import Array, Mask
from pipeline.timeseries.arrays import Integers


@dataclass(frozen=True)
class RawBlock:
    """Rows as read: in SI, NaN where a field holds no number, and not yet checked against any limit."""

    first_row: int  # 1-based among the data rows
    size: int
    values: dict[str, Array]  # by channel, without time
    elapsed_s: Array | None  # None without a time channel; NaN where the time is unreadable
    time_us: Integers | None  # UTC since 1970; None when the log has no date; NO_TIME where unreadable
    texts: Callable[[str, Integers], pa.StringArray]  # a channel's fields as logged, at 0-based positions in the block
    place: Callable[[int], str]  # where a 0-based position is in the file: "line 212", "sheet 'Data', row 9"
    extras: pa.Table | None = None  # the columns of `extras` without log_id and field
    unsampled: dict[str, Mask] = field(default_factory=dict)  # by channel, the rows at whose time it has no sample


@dataclass(frozen=True)
class Block:
    """Validated rows: every value is within its channel's limits, or NaN with the row flagged."""

    first_row: int
    values: dict[str, Array]
    elapsed_s: Array | None
    time_us: Integers | None
    flags: Integers  # bits of schemas.flags.FLAG_BITS
    bad_rows: dict[str, Mask] = field(default_factory=dict)  # by channel, time included, of those that have any

    @property
    def size(self) -> int:
        return len(self.flags)


@dataclass(frozen=True)
class ResultBlock:
    """Rows of `samples`."""

    first_row: int
    columns: dict[str, Array]  # by name in `samples`; NaN is null, and a column left out is null throughout
    time_us: Integers | None
    valid: Mask
    flags: Integers
    bad_rows: dict[str, Mask] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.flags)
