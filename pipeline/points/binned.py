"""Which columns are averaged over each second, and their means over bins and over spans of bins."""

from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.context.blocks import ResultBlock
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask, positive
from pipeline.points.doubtful.inputs import channels_by_result
from pipeline.points.mass_flows import MASS_FLOWS
from pipeline.points.steady import Spans
from pipeline.timeseries.arrays import NO_TIME, Integers
from pipeline.timeseries.bins import Bins, span_sums
from pipeline.timeseries.thinned import Arrays, length
from schemas.flags import FLAG_BITS
from schemas.tables.analysers import EXPECTED_GASES
from schemas.tables.points import MEAN_COLUMNS, SCATTER_COLUMNS

MEAN_NAMES = tuple(column.name for column in MEAN_COLUMNS)
CHECKED_NAMES = tuple(column.name for column in MEAN_COLUMNS if column.cross_checked)
_FLAGS = ("engine_off", "alignment_edge")  # Their means are the shares of the rows that have them.
JUDGED_NAMES = (  # The verdicts and the totals rest on these.
    *CHECKED_NAMES,
    *("intake_pressure_pa", "positive_power_w", "sensor_richness"),
    *_FLAGS,
    *(f"{name}_square" for name in SCATTER_COLUMNS),
)
ALL_NAMES = tuple(dict.fromkeys(JUDGED_NAMES + MEAN_NAMES))  # It begins with those, so that they are a slice of it.
_MADE_OF = {"positive_power_w": "brake_power_w"} | {f"{name}_square": name for name in SCATTER_COLUMNS}


def with_flags(block: ResultBlock) -> Arrays:
    """The block's columns, and its flags that are averaged, as 0 or 1."""
    return block.columns | {name: (block.flags & FLAG_BITS[name] != 0).astype(np.float64) for name in _FLAGS}


def columns_to_bin(block: ResultBlock, context: LogContext) -> Arrays:
    """Those, and the columns whose means cannot be worked out from the means of others."""
    columns = with_flags(block)
    columns |= _without_fuel(columns, context)
    columns |= {f"{name}_square": np.square(columns[name]) for name in SCATTER_COLUMNS if name in columns}
    if "brake_power_w" in columns:
        columns["positive_power_w"] = np.maximum(columns["brake_power_w"], 0.0)
    if "lambda_sensor" in columns:
        columns["sensor_richness"] = 1 / columns["lambda_sensor"]
    return columns


def _without_fuel(columns: Arrays, context: LogContext) -> Arrays:
    """The flows that are inferred from the fuel flow, as zero in the rows in which that is zero.

    Such a row has no results of its own. But these flows are in proportion to the fuel, so their mean is that of the
    mean fuel only if it counts. Otherwise a meter that gives pulses would count only while it gives one.
    """
    if not context.flow_source.takes_air_from_fuel or not (has_no_fuel := context.fuel_kg_s(columns) <= 0).any():
        return {}
    names = (name for name in ("air_flow_kg_s", *MASS_FLOWS) if name in columns)
    return {name: np.where(has_no_fuel, 0.0, columns[name]) for name in names}


class BinnedColumns:
    """Those of `ALL_NAMES` that one log has, so that a null column costs nothing."""

    def __init__(self, columns: Mapping[str, Array], context: LogContext) -> None:
        self._context, self._rests_on = context, channels_by_result(context)
        self.names = tuple(name for name in ALL_NAMES if name in columns)

    def present(self, names: Sequence[str]) -> list[str]:
        """Those of these columns that the log has."""
        return [name for name in names if name in self.names]

    def means(self, bins: Bins, names: tuple[str, ...] = JUDGED_NAMES) -> Arrays:
        """The means of `JUDGED_NAMES` or of `ALL_NAMES`, which are NaN where the log lacks the column."""
        return dict.fromkeys(names, np.full(len(bins), np.nan)) | bins.means(self.present(names))

    def summary(self, bins: Bins, names: tuple[str, ...], duration_s: Array, spans: Spans) -> Arrays:
        """The same over spans of bins, with their standard deviations, rows and times."""
        merged = bins.leading(len(self.present(names))).merged(*spans)
        summary = self.means(merged, names)
        for name in SCATTER_COLUMNS:
            squares = summary.pop(f"{name}_square")
            if name in summary:
                count = merged.counts[self.names.index(name)] if name in self.names else np.nan
                variance = np.maximum(squares - np.square(summary[name]), 0.0) * count / positive(count - 1)
                summary[f"{name}_std"] = np.sqrt(variance)
        return summary | {
            "first_row": merged.first_row.astype(np.float64),
            "last_row": merged.last_row.astype(np.float64),
            "start_time": time_as_float(merged.time_us),
            "duration_s": span_sums(duration_s, *spans),
            "usable": np.ones(length(summary)),
        }

    def without(self, bins: Bins, dropouts: Mapping[str, Mask]) -> Bins:
        """The bins without what rests on each channel, where that has a dropout."""
        for channel, is_dropped in dropouts.items():
            bins = bins.without([self.names.index(name) for name in self.lost_with(channel)], is_dropped)
        return bins

    def lost_with(self, channel: str) -> list[str]:
        """The columns that a dropout of this channel takes with it.

        A reading that the cross-checks set against the meters stays, so that they can still say what is wrong.
        """
        is_checked = channel in EXPECTED_GASES and self._context.flow_source.meters_mixture
        kept = f"x_{channel}_measured" if is_checked else None
        sources = {name: _MADE_OF.get(name, name) for name in self.names}
        return [
            name for name, source in sources.items() if source != kept and channel in self._rests_on.get(source, ())
        ]


def time_as_float(time_us: Integers) -> Array:
    """NaN without a date. A float holds every microsecond until the year 2255."""
    return np.where(time_us == NO_TIME, np.nan, time_us)
