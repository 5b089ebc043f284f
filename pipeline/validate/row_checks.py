"""Runs the input schema's checks on each block: bad fields become NaN, flags and findings. No row is dropped."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pandera.pandas as pandera

from pipeline.context.blocks import Block, RawBlock
from pipeline.context.dates import LogDates
from pipeline.core.arrays import Array, Mask
from pipeline.timeseries.thinned import Thinned
from pipeline.validate.bad_values import MAX_TEXTS, BadValues, Occurrences
from pipeline.validate.input_schema import FUEL_NOISE, ROW_CHECKS, TIME_STEP, input_schema
from pipeline.validate.limits import Limits
from schemas.channels import CHANNELS, TIME
from schemas.flags import FLAG_BITS
from schemas.record import FileDescription
from schemas.rules import Rule
from schemas.tables.findings import Finding

_MAX_QUOTED_LENGTH = 200
_SAMPLED_ROWS = 4096


@dataclass
class ChannelStats:
    """One channel over the whole log."""

    good: int = 0
    low: float = np.inf
    high: float = -np.inf
    typical_impossible: float | None = None  # the median of the first impossible values
    bad: dict[Rule, BadValues] = field(default_factory=dict)

    def count(self, rule: Rule) -> int:
        """How many of the channel's values break this rule."""
        return sum(occurrences.count for occurrences in self.bad.get(rule, ()))

    @property
    def first_bad(self) -> Occurrences | None:
        """The first bad field that holds anything, else the first blank."""
        every = [occurrences for bad_values in self.bad.values() for occurrences in bad_values]
        return min(every, key=lambda occurrences: (not occurrences.text.strip(), occurrences.first_row), default=None)

    @property
    def blank(self) -> bool:
        return not self.good and not (self.first_bad and self.first_bad.text.strip())


class RowValidator:
    """Validates one log block by block, and keeps each channel's statistics."""

    def __init__(self) -> None:
        self.rows = 0
        self.channels: dict[str, ChannelStats] = defaultdict(ChannelStats)
        self.dates = LogDates()
        self.limits = {name: Limits(channel) for name, channel in CHANNELS.items()}
        self.sample = Thinned(_SAMPLED_ROWS)  # good readings from all over the log
        self._last_elapsed_s = np.nan

    def validate(self, raw: RawBlock) -> Block:
        """The block with each bad value made NaN and its row flagged."""
        assert raw.first_row == self.rows + 1, "a row was lost in reading"
        self.rows += raw.size
        flags = np.zeros(raw.size, np.int64)
        bad_rows: dict[str, Mask] = {}
        columns = dict(raw.values)
        if raw.elapsed_s is not None:
            columns[TIME_STEP] = self._observe_time(raw, raw.elapsed_s)
            if (is_untimed := np.isnan(raw.elapsed_s)).any():
                bad_rows[TIME] = is_untimed

        def discard(channel: str, bad: Mask) -> None:
            columns[channel] = np.where(bad, np.nan, columns[channel])
            bad_rows[channel] = bad_rows[channel] | bad if channel in bad_rows else bad

        schema = input_schema(frozenset(columns))
        for channel, column in schema.columns.items():
            bad = _failures(column.checks[0], pd.Series(columns[channel], copy=False))
            bad = bad | self.limits[channel].exceeded(columns[channel])
            if bad.any():
                self._observe_bad_values(raw, channel, bad)
                discard(channel, bad)

        columns[FUEL_NOISE] = np.broadcast_to(self.limits["fuel_flow"].noise_kg_s, raw.size)
        frame = pd.DataFrame(columns, copy=False)
        for check in schema.checks:
            rule, bad = Rule[str(check.name)], _failures(check, frame)
            for channel in ROW_CHECKS[rule].blames if bad.any() else ():
                self._note(raw, channel, rule, bad)
                if channel == TIME:
                    flags[bad] |= FLAG_BITS["time_not_increasing"]
                else:
                    discard(channel, bad)

        values = {channel: columns[channel] for channel in raw.values}
        for channel, readings in values.items():
            self._observe_good_values(channel, readings)
        self.sample.add(values)
        return Block(raw.first_row, values, raw.elapsed_s, raw.time_us, flags, bad_rows)

    def findings(
        self, channel: str, description: FileDescription, describe: Callable[[str, float], str]
    ) -> list[Finding]:
        """One finding for each distinct bad text of a channel, up to the cap, and one for the rest."""
        findings = []
        for rule, bad_values in self.channels[channel].bad.items():
            for occurrences in bad_values:
                text = quoted(occurrences.text)
                cause = _cause(channel, rule, text, self.limits.get(channel), describe)
                if occurrences is bad_values.others and bad_values.max_texts:
                    cause += f"; this finding gathers all texts after the first {MAX_TEXTS}"
                more = f", and {occurrences.count - 1:,} more" if occurrences.count > 1 else ""
                effect = "The rows are flagged" + ("." if channel == TIME else " and what depends on them is null.")
                filed_under = Rule.MISSING if rule is Rule.UNREADABLE and not text.strip() else rule
                if filed_under is Rule.MISSING and channel != TIME and CHANNELS[channel].slow:
                    effect += f' If it is logged only when it changes, set `hold = ["{channel}"]`.'
                message = f"{description.channels[channel].origin}, {occurrences.place}{more}: {cause}. {effect}"
                rows = occurrences.first_row, occurrences.last_row
                findings.append(filed_under.finding(message, channel, rows=rows, count=occurrences.count, example=text))
        return findings

    def _note(self, raw: RawBlock, channel: str, rule: Rule, bad: Mask) -> None:
        positions = np.flatnonzero(bad)
        if len(positions):
            # Every repeated time is a new text, and none says more than the first.
            fresh = BadValues(max_texts=0) if channel == TIME and rule in ROW_CHECKS else BadValues()
            bad_values = self.channels[channel].bad.setdefault(rule, fresh)
            bad_values.add(raw.texts(channel, positions), positions, raw.first_row, raw.place)

    def _observe_bad_values(self, raw: RawBlock, channel: str, bad: Mask) -> None:
        unreadable = np.isnan(raw.values[channel])
        impossible = bad & ~unreadable
        self._note(raw, channel, Rule.UNREADABLE, unreadable & ~raw.unsampled.get(channel, np.False_))
        self._note(raw, channel, Rule.OUT_OF_RANGE, impossible)
        stats = self.channels[channel]
        if stats.typical_impossible is None and impossible.any():
            stats.typical_impossible = float(np.quantile(raw.values[channel][impossible], 0.5, method="lower"))

    def _observe_good_values(self, channel: str, readings: Array) -> None:
        stats = self.channels[channel]
        good = len(readings) - int(np.count_nonzero(np.isnan(readings)))
        if good:
            stats.good += good
            stats.low = min(stats.low, float(np.fmin.reduce(readings)))
            stats.high = max(stats.high, float(np.fmax.reduce(readings)))

    def _observe_time(self, raw: RawBlock, elapsed_s: Array) -> Array:
        """Returns each row's step from the last readable time."""
        readable = ~np.isnan(elapsed_s)
        self._note(raw, TIME, Rule.UNREADABLE, ~readable)
        self._observe_good_values(TIME, elapsed_s)
        steps_s = np.full(raw.size, np.nan)
        if readable.any():
            times_s = elapsed_s[readable]
            steps_s[readable] = np.diff(times_s, prepend=self._last_elapsed_s)
            self._last_elapsed_s = times_s[-1]
        self.dates.observe(raw.time_us)
        return steps_s


def quoted(text: str) -> str:
    """A field's text, cut to a length that suits a message."""
    return text if len(text) <= _MAX_QUOTED_LENGTH else text[:_MAX_QUOTED_LENGTH] + "..."


def possible_range(channel: str, limits: Limits, describe: Callable[[str, float], str]) -> str:
    """A channel's limits, in the unit in which it is logged."""
    return " to ".join(describe(channel, limit) for limit in (limits.low, limits.high))


def _failures(check: pandera.Check, data: "pd.Series[float] | pd.DataFrame") -> Mask:
    # Calling the check gives its mask. Validating the schema would build a table of every failure.
    return ~np.asarray(check(data).check_output, dtype=bool)


def _cause(channel: str, rule: Rule, text: str, limits: Limits | None, describe: Callable[[str, float], str]) -> str:
    if rule in ROW_CHECKS:
        return f"'{text}' {ROW_CHECKS[rule].cause}"
    if rule is Rule.OUT_OF_RANGE and limits:
        return f"'{text}' is outside the possible {possible_range(channel, limits, describe)}"
    if not text.strip():
        return "the cell is blank"
    return f"'{text}' gives no {'time' if channel == TIME else 'reading'}"
