"""Replaces an amount of fuel, on a scale or a counter, by its flow as the blocks stream past."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.context.blocks import RawBlock
from pipeline.core.arrays import Array, Mask, within
from pipeline.ingest.channels.fuel_counter import flow_from_total, tick_interval_s
from pipeline.ingest.channels.fuel_scale import CONTEXT_S, flow_from_mass, forward_time, resolution_of
from pipeline.ingest.collector import FindingCollector
from schemas.channels import CHANNELS
from schemas.errors import LogRefusedError
from schemas.rules import Rule

_MOST_BLOCKS_HELD = 8  # bounds the memory when the time stands still
_LONGEST_TICK_S = 10.0  # a coarser counter cannot follow a change of load within a steady point's settling
_FEW_ROWS = 0.05  # a scale falls on more of its rows than this, even in a log with a long refill
# By channel: how its flow is worked out, the rule and the words for a break in its readings.
_METHODS = {
    "fuel_mass": (
        flow_from_mass,
        Rule.BALANCE_REFILL,
        "The balance rises at {place}, which was taken as a refill. The fuel flow comes from the readings on either "
        "side, and is null while the balance fills.",
    ),
    "fuel_total": (
        flow_from_total,
        Rule.COUNTER_RESET,
        "The counter falls at {place}, which was taken as a reset. The fuel flow comes from the readings on either "
        "side.",
    ),
}


class _Differentiator:
    """Works out the flow of each block, with the blocks on either side in view."""

    def __init__(self, channel: str, findings: FindingCollector) -> None:
        self._channel, self._findings = channel, findings
        self._before: tuple[Array, Array] = (np.empty(0), np.empty(0))
        self._resolution = 0.0
        self._rows = self._forward_rows = self._backward_rows = 0

    def readings(self, block: RawBlock) -> tuple[Array, Array]:
        assert block.elapsed_s is not None
        return block.elapsed_s, within(block.values[self._channel], *CHANNELS[self._channel].limits)

    def finish_first(self, waiting: deque[RawBlock]) -> RawBlock:
        parts = zip(self._before, *map(self.readings, waiting), strict=True)
        elapsed_s, amount = (np.concatenate(part) for part in parts)
        block = waiting.popleft()
        own = slice(len(self._before[0]), len(self._before[0]) + block.size)
        self._before = (elapsed_s[own], amount[own])
        self._resolution = resolution_of(amount[np.isfinite(amount)]) or self._resolution
        flow, follows_break = _METHODS[self._channel][0](elapsed_s, amount, max(self._resolution, 1e-9))
        flow = flow[own]
        self._report_breaks(block, follows_break[own])
        if self._channel == "fuel_total":
            self._report_coarse_steps(tick_interval_s(elapsed_s, amount))
        self._rows += block.size
        self._forward_rows += int(np.count_nonzero(flow > 0))
        self._backward_rows += int(np.count_nonzero((flow < 0) | follows_break[own]))
        if "fuel_density" in block.values:  # it is read only for an amount by volume
            flow = flow * within(block.values["fuel_density"], *CHANNELS["fuel_density"].limits)
        values = {name: column for name, column in block.values.items() if name != self._channel}
        return replace(block, values=values | {"fuel_flow": flow})

    def _report_breaks(self, block: RawBlock, follows_break: Mask) -> None:
        if len(positions := np.flatnonzero(follows_break).tolist()):
            _, rule, template = _METHODS[self._channel]
            rows = (block.first_row + positions[0], block.first_row + positions[-1])
            message = template.format(place=block.place(positions[0]))
            self._findings.add(rule, message, "fuel_flow", rows=rows, count=len(positions))

    def _report_coarse_steps(self, interval_s: float) -> None:
        if interval_s > _LONGEST_TICK_S:
            message = (
                f"The counter rises only about every {interval_s:.0f} s, so the fuel flow is a mean over that time "
                "and does not follow a quicker change of load. Log it more often, or with more digits."
            )
            self._findings.add(Rule.COARSE_COUNTER, message, "fuel_flow")

    def refuse_wrong_direction(self) -> None:
        """A scale falls and a counter rises. One that never does so is the other."""
        if self._forward_rows >= _FEW_ROWS * self._rows or 2 * self._backward_rows <= self._rows:
            return
        if self._channel == "fuel_mass":
            raise LogRefusedError(
                "fuel_mass only rises, like a running total of the fuel used, whereas a balance under the tank falls. "
                "If it is a total, name its column as `fuel_total` instead."
            )
        raise LogRefusedError(
            "fuel_total only falls, like a balance under the tank, whereas a total of the fuel used rises. If it is a "
            "balance, name its column as `fuel_mass` instead."
        )


def with_fuel_flow(blocks: Iterator[RawBlock], channel: str, findings: FindingCollector) -> Iterator[RawBlock]:
    """Replaces `channel` by `fuel_flow`. A block waits until enough of the next ones has been read."""
    differentiator = _Differentiator(channel, findings)
    waiting: deque[RawBlock] = deque()

    def has_context() -> bool:
        later_s = np.concatenate([differentiator.readings(block)[0] for block in list(waiting)[1:]])
        return len(waiting) > _MOST_BLOCKS_HELD or forward_time(later_s[np.isfinite(later_s)])[-1] > CONTEXT_S

    for block in blocks:
        waiting.append(block)
        while len(waiting) > 1 and has_context():
            yield differentiator.finish_first(waiting)
    while waiting:
        yield differentiator.finish_first(waiting)
    differentiator.refuse_wrong_direction()
