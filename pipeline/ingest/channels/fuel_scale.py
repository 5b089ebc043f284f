"""Fuel flow from the falling reading of a fuel scale, by central differences over an adaptive window.

For row i, flow = (m[a] - m[b]) / (t[b] - t[a]), where rows a to b are the shortest of `_HALF_WINDOWS_S` around i over
which the mass m falls by `_STEPS_IN_WINDOW` steps of the scale. No window crosses a refill or a sudden drop. All arrays
have one entry for each row, except the masks of `_breaks`, which have one for each step between rows.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.context.blocks import RawBlock
from pipeline.core.arrays import Array, Mask
from pipeline.ingest.collector import FindingCollector
from schemas.channels import CHANNELS
from schemas.rules import Rule

_HALF_WINDOWS_S = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_STEPS_IN_WINDOW = 100  # one step of the fuel scale is then at most 1 % of the fall
_REFILL_STEPS = 5
_SLOW_REFILL_S = 4.0
_CONTEXT_S = _HALF_WINDOWS_S[-1] + 2 * _SLOW_REFILL_S
_CONTEXT_ROWS = 8
_MOST_BLOCKS_HELD = 8  # bounds the memory when the time stands still


def _resolution_kg(mass_kg: Array) -> float:
    """The fuel scale's step, or the spread of its noise where that is larger."""
    steps = np.abs(np.diff(mass_kg))
    moved = steps[steps > 1e-12]
    if not len(moved):
        return 0.0
    noise = float(np.median(np.abs(np.diff(mass_kg, 2)))) if len(mass_kg) > 2 else 0.0
    # When every step is a fall of much the same size, the size is the flow and not the resolution.
    is_smooth = len(moved) == len(steps) and noise < 0.01 * float(moved.min())
    return max(noise, 1e-9 if is_smooth else float(np.quantile(moved, 0.02, method="lower")))


def _breaks(time_s: Array, mass_kg: Array, resolution_kg: float) -> tuple[Mask, Mask]:
    """For each step between readings: whether it is part of a refill, and whether it is a fall too sudden for fuel."""
    steps = np.diff(mass_kg)
    threshold = _REFILL_STEPS * resolution_kg
    refill = steps > threshold
    # A slow refill rises by little at each step.
    small_rise = np.concatenate([[0.0], np.cumsum(np.where(refill, 0.0, steps))])
    ends = np.searchsorted(time_s, time_s + _SLOW_REFILL_S, "right") - 1
    starts = np.flatnonzero(small_rise[ends] - small_rise > threshold)
    covered = np.bincount(starts, minlength=len(time_s)) - np.bincount(ends[starts], minlength=len(time_s))
    refill |= np.cumsum(covered)[:-1] > 0

    spans = np.maximum(np.diff(time_s), 1e-9)
    rates = np.pad(np.abs(steps) / spans, _CONTEXT_ROWS // 2, mode="reflect")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(rates, _CONTEXT_ROWS + 1), axis=1)
    return refill, -steps > 20 * (resolution_kg + usual * spans)


def flow_from_mass(elapsed_s: Array, mass_kg: Array, resolution_kg: float) -> tuple[Array, Mask]:
    """The fall over the shortest window that resolves it, never across a refill; and the rows that follow a rise."""
    flow = np.full(len(mass_kg), np.nan)
    refilling = np.zeros(len(mass_kg), bool)
    good = np.flatnonzero(np.isfinite(elapsed_s) & np.isfinite(mass_kg))
    if len(good) < 2:
        return flow, refilling
    mass, spans = mass_kg[good], np.diff(elapsed_s[good])
    time = np.concatenate([[0.0], np.cumsum(np.maximum(spans, 0.0))])
    refill, sudden = _breaks(time, mass, resolution_kg)
    stretch = np.concatenate([[0], np.cumsum(refill | sudden | (spans < 0))])
    first, last = np.searchsorted(stretch, stretch), np.searchsorted(stretch, stretch, "right") - 1

    rows = np.arange(len(good))
    for half_window_s in _HALF_WINDOWS_S:
        low = np.minimum(np.searchsorted(time, time[rows] - half_window_s - 1e-6), rows - 1)
        high = np.maximum(np.searchsorted(time, time[rows] + half_window_s + 1e-6, "right") - 1, rows + 1)
        low, high = np.maximum(low, first[rows]), np.minimum(high, last[rows])
        fall, span = mass[low] - mass[high], time[high] - time[low]
        flow[good[rows]] = np.divide(fall, span, out=np.full(len(rows), np.nan), where=span > 0)
        rows = rows[(fall < _STEPS_IN_WINDOW * resolution_kg) | (span <= 0)]
    refilling[good[1:]] = refill
    return flow, refilling


def _readings(block: RawBlock) -> tuple[Array, Array]:
    assert block.elapsed_s is not None
    mass_kg = block.values["fuel_mass"]
    low, high = CHANNELS["fuel_mass"].limits
    return block.elapsed_s, np.where((mass_kg >= low) & (mass_kg <= high), mass_kg, np.nan)


def _duration_s(elapsed_s: Array) -> float:
    return float(np.maximum(np.diff(elapsed_s[np.isfinite(elapsed_s)]), 0).sum())


def with_fuel_flow(blocks: Iterator[RawBlock], findings: FindingCollector) -> Iterator[RawBlock]:
    """Replaces `fuel_mass` by `fuel_flow`. A block waits until enough of the next ones has been read."""
    waiting: deque[RawBlock] = deque()
    before: tuple[Array, Array] = (np.empty(0), np.empty(0))
    resolution_kg = 0.0

    def finish_first() -> RawBlock:
        nonlocal before, resolution_kg
        elapsed_s, mass_kg = (np.concatenate(part) for part in zip(before, *map(_readings, waiting), strict=True))
        block = waiting.popleft()
        own = slice(len(before[0]), len(before[0]) + block.size)
        resolution_kg = _resolution_kg(mass_kg[np.isfinite(mass_kg)]) or resolution_kg
        flow, refilling = flow_from_mass(elapsed_s, mass_kg, max(resolution_kg, 1e-9))
        before = (elapsed_s[own], mass_kg[own])
        if len(rises := np.flatnonzero(refilling[own])):
            message = (
                f"The balance rises at {block.place(int(rises[0]))}, which was taken as a refill. "
                "The fuel flow comes from the readings on either side, and is null while the balance fills."
            )
            rows = (block.first_row + int(rises[0]), block.first_row + int(rises[-1]))
            findings.add(Rule.BALANCE_REFILL, message, "fuel_flow", rows=rows, count=len(rises))
        values = {name: column for name, column in block.values.items() if name != "fuel_mass"}
        return replace(block, values=values | {"fuel_flow": flow[own]})

    for block in blocks:
        waiting.append(block)
        while len(waiting) > 1 and (
            len(waiting) > _MOST_BLOCKS_HELD
            or _duration_s(np.concatenate([_readings(later)[0] for later in list(waiting)[1:]])) > _CONTEXT_S
        ):
            yield finish_first()
    while waiting:
        yield finish_first()
