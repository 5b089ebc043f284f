"""The 95 % interval of a point's results, from its instruments' accuracies and its own scatter.

This is first-order propagation of uncertainty. The sensitivity c_i of a result to reading i is a forward finite
difference through the same code as the results, so that an instrument which enters a result twice, or cancels in it,
counts as it should. With sigma_i as half of that instrument's accuracy:

    calibration = 2 * sqrt(sum((c_i * sigma_i)^2))
    scatter     = t * sqrt(sum(n_k * d_k^2) / ((K - 1) * sum(n_k)))
    u95         = sqrt(calibration^2 + scatter^2)

The scatter is by the method of batch means. The point is cut into K parts of n_k bins, d_k is the sum of c_i times the
deviation of reading i's mean over part k, and t is Student's for K - 1 degrees of freedom.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pipeline.context.blocks import Block
from pipeline.context.log_context import (
    SIGMAS_PER_ACCURACY,
    LogContext,
    has_accuracy,
    inherited_shares,
    instrument_sigma,
)
from pipeline.core.arrays import Array, positive, quiet
from pipeline.derive.reactants import logs_h_to_c
from pipeline.derive.samples import derive_as_read
from pipeline.points.specific import specific_emissions
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.bins import Bins, span_sums
from pipeline.timeseries.thinned import Arrays, length, select
from schemas.channels import CHANNELS, NOX_SENSORS, Role
from schemas.tables.points import UNCERTAIN_COLUMNS

# A point's scatter is that of the means of this many parts of it. Long parts are nearer to independent than rows
# are, and show which readings move together. Fewer would widen the interval more than they mend it.
_PARTS = 5
# Student's t for 95 %, by degrees of freedom.
_STUDENT_T = np.array([np.nan, 12.706, 4.303, 3.182, 2.776])
_BATCH = 500  # points; bounds the memory that their perturbed copies take
_DIFFERENCE_STEP = 1e-6  # of a reading's typical size; the results are linear over it, and it is far above the rounding
_WITHOUT_EFFECT = ("intake_temp", "intake_pressure", "exhaust_temp", "exhaust_pressure", "h2o")
_ONLY_CHECKED = ("tailpipe_o2", *NOX_SENSORS)


def reading_columns(context: LogContext) -> dict[str, str]:
    """By channel, the columns of `samples` from which a point's results follow."""
    channels = {*context.ranges, "vapour_pressure", *(["h_to_c"] if logs_h_to_c(context) else [])}
    columns = {name: channel.samples_column for name, channel in CHANNELS.items() if name in channels}
    columns |= {"power": "brake_power_w"} if "power" in channels else {}
    return {name: column for name, column in columns.items() if column}


def uncertain_channels(context: LogContext) -> list[str]:
    """The channels that can move a result which has an uncertainty."""
    source = context.flow_source
    idle = {*_WITHOUT_EFFECT, *_ONLY_CHECKED, *({"exhaust_flow", "air_flow", "lambda_sensor"} - {*source.channels})}
    idle |= {"vapour_pressure"} if not (source.gives_air or source.gives_mixture) else set()
    return [name for name in reading_columns(context) if name not in idle]


def accuracy_channel(name: str, context: LogContext) -> str:
    """The channel whose accuracy holds for this reading."""
    return context.humidity_channel if CHANNELS[name].role is Role.HUMIDITY else name


@quiet
def part_means(bins: Bins, names: tuple[str, ...], starts: Integers, stops: Integers, context: LogContext) -> Arrays:
    """For each span of bins, the readings' means over its parts, and those parts' sizes. A short span lacks some."""
    edges = starts[:, None] + (stops - starts)[:, None] * np.arange(_PARTS + 1) // _PARTS
    sizes = np.diff(edges).astype(np.float64)
    is_part, columns = sizes > 0, reading_columns(context)
    spans = edges[:, :-1][is_part], edges[:, 1:][is_part]
    parts = {_part_name("size", part): sizes[:, part] for part in range(_PARTS)}
    channels = uncertain_channels(context)
    means, rows = np.full((len(channels), *sizes.shape), np.nan), [names.index(columns[name]) for name in channels]
    means[:, is_part] = span_sums(bins.sums[rows], *spans) / span_sums(bins.counts[rows], *spans)
    for name, own in zip(channels, means, strict=True):
        parts |= {_part_name(name, part): own[:, part] for part in range(_PARTS)}
    return parts


@quiet
def uncertainties(points: Arrays, context: LogContext) -> Arrays:
    """The `_u95` columns of those results that the points have."""
    batches = (select(points, slice(first, first + _BATCH)) for first in range(0, length(points), _BATCH))
    found = [_of_batch(batch, context) for batch in batches]
    return {name: np.concatenate([columns[name] for columns in found]) for name in found[0]}


def _of_batch(points: Arrays, context: LogContext) -> Arrays:
    readings = {name: points[column] for name, column in reading_columns(context).items()}
    channels = uncertain_channels(context)
    errors = _errors_by_instrument(readings, channels, context)
    deviations = _part_deviations(points, channels)
    columns = {}
    for name, slopes in _slopes(readings, channels, context).items():
        calibration = SIGMAS_PER_ACCURACY * np.linalg.norm(np.nan_to_num(slopes * errors).sum(axis=1), axis=0)
        u95 = calibration if deviations is None else np.hypot(calibration, _scatter_u95(points, deviations, slopes))
        columns[f"{name}_u95"] = np.where(np.isfinite(points[name]) & np.isfinite(slopes).any(axis=0), u95, np.nan)
    return columns


def parts_of(points: Arrays, channel: str) -> Array:
    """A channel's means over the parts of each point, in the shape (parts, points)."""
    return np.array([points[_part_name(channel, part)] for part in range(_PARTS)])


def _part_name(name: str, part: int) -> str:
    return f"{name}_part_{part}"


def _errors_by_instrument(readings: Arrays, channels: list[str], context: LogContext) -> Array:
    """How far one sigma of each instrument moves each channel's readings, by instrument, channel and point.

    Most instruments move only their own. A thermometer also moves a humidity or an air flow that is worked out with it.
    """
    errors: dict[str, Array] = defaultdict(lambda: np.zeros((len(channels), length(readings))))
    for row, name in enumerate(channels):
        errors[name][row] = _sigma(name, readings[name], context)
        for instrument, share in inherited_shares(accuracy_channel(name, context), context).items():
            errors[instrument][row] = share * readings[name]
    return np.array(list(errors.values()))


def _sigma(name: str, readings: Array, context: LogContext) -> Array:
    channel = accuracy_channel(name, context)
    return instrument_sigma(channel, readings, context) if has_accuracy(channel, context) else np.zeros_like(readings)


def _slopes(readings: Arrays, channels: list[str], context: LogContext) -> Arrays:
    """By result, its partial derivatives with respect to these channels, in the shape (channels, points)."""
    count, variants = length(readings), np.eye(1 + len(channels))
    steps = np.array(
        [_DIFFERENCE_STEP * np.fmax(np.abs(readings[name]), CHANNELS[name].typical[0]) for name in channels]
    )
    values = {name: np.tile(x, len(variants)) for name, x in readings.items()}
    for index, name in enumerate(channels):
        values[name] += np.outer(variants[index + 1], steps[index]).ravel()
    as_averaged = replace(
        context,
        cell=context.cell.model_copy(update={"flame": False}),
        humidity_channel="vapour_pressure",
        bases=context.bases | {"air_flow": "wet"},
    )
    block = Block(1, values, None, None, np.zeros(count * len(variants), np.int64))
    results = derive_as_read(block, as_averaged).columns
    power_w = positive(results["brake_power_w"]) if "brake_power_w" in results else None
    results |= specific_emissions(results, power_w, context)
    by_variant = {c.name: results[c.name].reshape(-1, count) for c in UNCERTAIN_COLUMNS if c.name in results}
    return {name: (x[1:] - x[0]) / steps for name, x in by_variant.items()}


def _part_deviations(points: Arrays, channels: list[str]) -> Array | None:
    """Each part's mean less its point's, by channel, part and point. A table's rows have no parts."""
    if _part_name("size", 0) not in points:
        return None
    sizes, means = parts_of(points, "size"), np.array([parts_of(points, name) for name in channels])
    levels = np.nansum(means * sizes, axis=1) / (sizes * ~np.isnan(means)).sum(axis=1)
    return np.asarray(means - levels[:, None])


def _scatter_u95(points: Arrays, deviations: Array, slopes: Array) -> Array:
    """How far noise may have taken the mean of a result with these slopes."""
    sizes = parts_of(points, "size")
    moves = np.nan_to_num(slopes[:, None] * deviations).sum(axis=0)
    freedom = np.count_nonzero(sizes, axis=0) - 1
    error = np.sqrt((sizes * np.square(moves)).sum(axis=0) / (freedom * sizes.sum(axis=0)))
    return np.asarray(np.nan_to_num(_STUDENT_T[freedom] * error))
