"""Clock readings to UTC, through changes of daylight-saving time and across midnight."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from pipeline.core.arrays import Mask
from pipeline.ingest.channels.labels import words_of
from pipeline.ingest.clock.stamps import SECOND_US, ZONE_HOURS, Stamps
from pipeline.ingest.collector import FindingCollector
from pipeline.timeseries.arrays import Integers
from schemas.channels import TIME
from schemas.rules import Rule

EPOCH = datetime(1970, 1, 1)
MICROSECOND = timedelta(microseconds=1)

_QUARTER_HOUR_US = 900 * SECOND_US  # clocks change only on a quarter hour
_HOUR_US = 3600 * SECOND_US
_JITTER_US = 60 * SECOND_US
_FIXED_ZONE = 'If the logger keeps one time all year, set a fixed `timezone`, such as "Etc/GMT-1" for UTC+1.'
_SKIPPED = "{moment} does not exist in {zone}, where the clocks went forward. " + _FIXED_ZONE
_STARTS_IN_REPEAT = (
    "The log starts at {moment}, which came twice in {zone}. The first was taken, so the time gains an hour unless "
    "the logger repeats it. " + _FIXED_ZONE
)
_NOT_REPEATED = (
    "The clocks went back in {zone}, but the log runs on to {moment} without repeating the hour, so its time gains "
    "an hour there. " + _FIXED_ZONE
)
_OFFSET = re.compile(
    r"(?:(?:utc|gmt) ?|(?<![^ (\[])(?=.\d\d:\d\d))(?P<sign>[-+\u2212\u2013]) ?(?P<hours>1[0-4]|0?\d)"
    r"(?::?(?P<minutes>[0-5]\d)|[.,](?P<fraction>5|75|0))?(?!\d)",
    re.I,
)


def zone_in(header: str, configured: str) -> tzinfo | None:
    """The zone that a header such as `Time (UTC+2)` states. `configured` is the cell's."""
    for key in re.findall(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+)+", header):
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            return ZoneInfo(key)
    if offset := _OFFSET.search(header):
        hours = float(f"{offset['hours']}.{offset['fraction'] or 0}") + int(offset["minutes"] or 0) / 60
        return timezone(timedelta(hours=hours if offset["sign"] == "+" else -hours))
    if {"utc", "gmt"} & {*words_of(header)}:
        return UTC
    # People write CET all year, so a zone that knows about summer time is the better guide.
    short = [word.lower() for word in re.findall(r"[A-Z]{3,}", header) if word.lower() in ZONE_HOURS]
    return timezone(timedelta(hours=ZONE_HOURS[short[0]])) if short and configured == "UTC" else None


class Localiser:
    """Follows one log's clock, so that it knows which pass of the autumn's repeated hour a row belongs to."""

    def __init__(self, zone: tzinfo, findings: FindingCollector) -> None:
        self.zone = zone
        self._findings = findings
        self._previous_us: int | None = None
        self._in_first_pass = self._in_second_pass = False

    def _offset_us(self, quarter: int, fold: int) -> int:
        moment = (EPOCH + quarter * _QUARTER_HOUR_US * MICROSECOND).replace(tzinfo=self.zone, fold=fold)
        return (moment.utcoffset() or timedelta()) // MICROSECOND

    def to_utc(self, wall_us: Integers) -> Integers:
        """The next clock readings as UTC. Both are in microseconds since 1970."""
        if str(self.zone) == "UTC" or not len(wall_us):
            return wall_us
        quarters = wall_us // _QUARTER_HOUR_US
        steps = np.diff(wall_us, prepend=wall_us[0] if self._previous_us is None else self._previous_us)
        starts = np.flatnonzero((np.diff(quarters, prepend=quarters[0] - 1) != 0) | (steps < -_JITTER_US))
        offsets = []
        for start in starts:
            first, second = (self._offset_us(int(quarters[start]), fold) for fold in (0, 1))
            is_repeated, step_us = first > second, int(steps[start])
            if first < second:
                self._warn(int(wall_us[start]), _SKIPPED)
            elif is_repeated and start == 0 and self._previous_us is None:
                self._warn(int(wall_us[start]), _STARTS_IN_REPEAT)
            elif self._in_first_pass and not is_repeated and 0 < step_us < _HOUR_US:
                self._warn(int(wall_us[start]), _NOT_REPEATED)
            self._in_second_pass = is_repeated and (self._in_second_pass or step_us < -_JITTER_US)
            self._in_first_pass = is_repeated and not self._in_second_pass
            offsets.append(second if self._in_second_pass else first)
        self._previous_us = int(wall_us[-1])
        utc_us: Integers = wall_us - np.repeat(offsets, np.diff(starts, append=len(wall_us)))
        return utc_us

    def stamps_to_utc(self, read: Stamps, readable: Mask) -> Integers:
        """The next timestamps as UTC. One that states its own zone goes by that."""
        utc_us = read.wall_us - read.offset_us
        if str(self.zone) != "UTC":
            is_local = readable & ~read.zoned
            utc_us[is_local] = self.to_utc(utc_us[is_local])
        return utc_us

    def _warn(self, wall_us: int, template: str) -> None:
        moment = f"{EPOCH + wall_us * MICROSECOND:%Y-%m-%d %H:%M}"
        self._findings.add(Rule.DAYLIGHT_SAVING, template.format(moment=moment, zone=self.zone), TIME)


class Unwrapper:
    """Unwraps a clock that has no date, and so starts again at midnight or at the hour."""

    def __init__(self, period_us: int) -> None:
        self.period_us = period_us
        self._previous_us: int | None = None
        self._turns = 0

    def unwrapped(self, clock_us: Integers) -> Integers:
        """The next clock readings, with a whole period added for each turn so far."""
        if not len(clock_us):
            return clock_us
        steps = np.diff(clock_us, prepend=clock_us[0] if self._previous_us is None else self._previous_us)
        jumps = np.flatnonzero(np.abs(steps) > self.period_us // 2)
        turns = [self._turns]
        for step in steps[jumps]:
            # A long step forward undoes a turn that one stray reading caused.
            turns.append(turns[-1] + 1 if step < 0 else max(turns[-1] - (step > 0.9 * self.period_us), 0))
        self._previous_us, self._turns = int(clock_us[-1]), turns[-1]
        row_turns: Integers = np.repeat(turns, np.diff(jumps, prepend=0, append=len(clock_us)))
        return clock_us + self.period_us * row_turns
