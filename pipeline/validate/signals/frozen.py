"""Readings that stand still when they should not: frozen, or at the top of their range."""

from dataclasses import dataclass

import numpy as np

from pipeline.context.doubt import Doubt, Suspicion
from pipeline.context.ranges import STANDSTILL_FLOW_SHARE
from pipeline.core.arrays import Array
from pipeline.validate.signals.events import FOLLOW_THE_MIXTURE, SLOWEST_INTERVAL_S, Events, SignalWindow, shown
from pipeline.validate.signals.straight import find_lines
from schemas.channels import CHANNELS, GASES, NOX_SENSORS, TAILPIPE_GASES, Allowance
from schemas.rules import Rule

# A run counts when it has both the duration and the rows, since a slow logger repeats a few values by chance.
FROZEN_S, _FROZEN_ROWS = 30.0, 20
CLIPPED_S, _CLIPPED_ROWS = 2.0, 3
_COARSE_CLIPPED_ROWS = 6  # A coarse reading repeats its highest value in fewer rows by chance.
_MAX_REPEAT_SHARE = 0.05  # A channel that repeats fewer of its readings hardly ever gives three equal ones by chance.
_CLIPPED_WAITS = 6  # a plateau must last this many of the channel's usual waits between two changes
_MAX_TOP_RUNS = 100  # bounds the memory
_LONGEST_DELAY_S = 30.0  # an analyser may stay put for this long after the mixture has changed
# The fuel-air ratio has changed when it has moved by this much, which is well beyond the flow meters' noise.
_MIXTURE_MOVE = Allowance(0.1, 0.002)
_O2_OF_AIR = 0.2  # an O2 reading above this is plain air
_LEAN_STOP_LAMBDA = 2.0  # wide-band sensors end their range at this or above
_VANISHED_ZERO_ERRORS = 5  # Behind a catalyst, a reading within this many zero errors of nothing may stand still.
# Whether a channel is noisy is judged from its first changes. Noise often turns round, and steps by over one digit.
_NOISE_CHANGES, _MIN_NOISE_CHANGES = 2000, 15
_MIN_REVERSAL_SHARE = 0.2
# The third differences of white noise change their sign three times in four, and those of a smooth curve seldom.
_MIN_SLOPE_CHANGES, _MIN_THIRDS_REVERSAL_SHARE = 100, 0.4
_LEAST_NOISE_SHARE = 2e-4  # Smaller ones, as a share of the highest reading, come from rounding a model's values.
_MIN_LARGE_STEP_SHARE, _LARGE_STEP_DIGITS = 0.15, 1.5


@dataclass
class _Run:
    """Rows with one and the same reading."""

    value: float
    first_row: int
    rows: int = 0
    duration_s: float = 0.0
    first_ratio: float = np.nan
    mixture_moved_s: float = 0.0
    step_in: float = np.nan
    step_out: float = np.nan

    @property
    def ends(self) -> tuple[int, int]:
        return self.first_row, self.first_row + self.rows - 1


class StillWatch:
    """Finds where one channel stands still although it should not."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._open: _Run | None = None
        self._steps = np.empty(0)
        self._waits_s = np.empty(0)
        self._highest = -np.inf
        self._frozen = Events()  # these count only in a noisy channel
        self._lines = Events()  # and so do these
        self._unresponsive = Events()
        self._clipped = Events()
        self._top_runs: list[_Run] = []
        self._brief_clipped = Events()  # These count only in a channel that hardly ever repeats a reading.
        self._rows = self._changes = 0
        self._repeats = 0  # Outside the runs that are long enough to be judged.

    def observe(self, window: SignalWindow, steps: Array) -> None:
        """Takes in the next window. `steps` are the changes from each of its readings to the next."""
        own, values = window.own, window.values[self._name]
        find_lines(self._name, window, self._lines)
        self._raise_highest(float(np.fmax.reduce(values[own])))
        same = np.concatenate([[False], steps == 0])[own]  # whether each row equals the one before
        if len(self._steps) < _NOISE_CHANGES:
            changes = np.flatnonzero(np.abs(steps[own]) > 0)[:_NOISE_CHANGES] + own.start
            self._steps = np.concatenate([self._steps, steps[changes[1:]]])
            self._waits_s = np.concatenate([self._waits_s, np.diff(window.clock_s[changes])])
        if not same[0]:
            self.close()
        padded = np.concatenate([[False], same, [False]])
        edges = np.flatnonzero(padded[1:] != padded[:-1]) + own.start
        starts, ends = edges[::2], edges[1::2]
        is_long = window.clock_s[ends - 1] - window.clock_s[starts - 1] >= CLIPPED_S
        self._rows += same.size
        self._changes += int(np.count_nonzero(np.abs(steps[own]) > 0))
        self._repeats += int((ends - starts)[~is_long].sum())
        wanted = is_long | (starts == own.start) | (ends == own.stop)
        for start, end in zip(starts[wanted].tolist(), ends[wanted].tolist(), strict=True):
            self._extend(window, start, end)
            if end < own.stop:
                self.close()

    def _extend(self, window: SignalWindow, start: int, end: int) -> None:
        run = self._open = self._open or _Run(window.values[self._name][start], window.first_row + start - 1, 1)
        values = window.values[self._name]
        if run.rows == 1 and start > 1:
            run.step_in = abs(run.value - values[start - 2])
        run.step_out = abs(values[end] - run.value) if end < values.size else np.nan
        run.rows += end - start
        run.duration_s += window.clock_s[end - 1] - window.clock_s[start - 1]
        if self._name in FOLLOW_THE_MIXTURE and (ratio := window.fuel_air_ratio(slice(start, end))) is not None:
            if np.isnan(run.first_ratio):
                run.first_ratio = ratio[np.isfinite(ratio).argmax()]
            moved = np.abs(ratio - run.first_ratio) > _MIXTURE_MOVE.floor + _MIXTURE_MOVE.share * abs(run.first_ratio)
            run.mixture_moved_s += np.count_nonzero(moved) * window.interval_s

    def _raise_highest(self, value: float) -> None:
        """Plateaus below the highest reading were not the top of the range after all."""
        if value > self._highest:
            self._highest = value
            for run in self._top_runs:
                self._add_frozen(run)
            self._top_runs, self._clipped, self._brief_clipped = [], Events(), Events()

    def _add_frozen(self, run: _Run) -> None:
        # A reading that comes and goes by its last digit was really that still, as under a governor at idle.
        digit = np.abs(self._steps).min(initial=np.inf)
        is_real = np.maximum(run.step_in, run.step_out) < _LARGE_STEP_DIGITS * digit
        if is_real and run.mixture_moved_s <= _LONGEST_DELAY_S:
            return
        if run.duration_s >= FROZEN_S and run.rows >= _FROZEN_ROWS:
            events = self._unresponsive if run.mixture_moved_s > _LONGEST_DELAY_S else self._frozen
            message = (
                f"The reading stays at exactly {shown(self._name, run.value)} for {run.duration_s:.0f} s"
                + (" while the air-fuel ratio changes" if events is self._unresponsive else "")
                + ". Check the instrument and its link to the logger."
            )
            events.add(*run.ends, message, [Doubt(self._name, run.ends, is_held=True)])

    def close(self) -> None:
        """Ends the run of equal readings that is under way, and judges it."""
        run, self._open = self._open, None
        if run is None or run.duration_s < CLIPPED_S or run.rows < _CLIPPED_ROWS:
            return
        # Zero, plain air and a lambda sensor at its lean stop are where a fuel cut or a stopped engine leaves them.
        channel = CHANNELS[self._name]
        is_at_rest = (
            run.value <= (STANDSTILL_FLOW_SHARE * max(self._highest, 0.0) if channel.scales else channel.typical[0])
            or (channel.may_vanish and channel.accuracy and run.value <= _VANISHED_ZERO_ERRORS * channel.accuracy.floor)
            or (self._name in NOX_SENSORS and run.first_row == 1)  # A cold sensor holds some value until it is warm.
            or (channel.on_first_bench == "o2" and run.value > _O2_OF_AIR)
            or (self._name == "lambda_sensor" and run.value >= max(self._highest, _LEAN_STOP_LAMBDA))
        )
        if is_at_rest and run.mixture_moved_s <= _LONGEST_DELAY_S:
            return
        if self._name == "o2" and run.value <= CHANNELS["o2"].typical[0]:  # every rich mixture reads zero
            return
        is_round = float(f"{run.value:.2g}") == float(f"{run.value:.3g}") or run.duration_s < FROZEN_S
        is_analyser = self._name in (*GASES, *TAILPIPE_GASES)
        has_range = is_analyser or channel.scales
        if not (has_range and run.value == self._highest and is_round and not is_at_rest and len(self._steps)):
            self._add_frozen(run)
            return
        message = (
            f"The reading stays at its highest value, {shown(self._name, run.value)}, for {run.duration_s:.0f} s, "
            "as when an instrument is over range. Use a higher range."
        )
        is_long = run.rows >= _COARSE_CLIPPED_ROWS and run.duration_s >= _CLIPPED_WAITS * np.median(self._waits_s)
        events = self._clipped if is_long and is_analyser else self._brief_clipped
        events.add(*run.ends, message, [Doubt(self._name, run.ends)])
        if is_long and len(self._top_runs) < _MAX_TOP_RUNS:
            self._top_runs.append(run)

    def _is_noisy(self) -> bool:
        """Whether the channel flickers by more than its last digit. A model or a coarse reading may stand still."""
        steps, sizes = self._steps, np.abs(self._steps)
        return bool(
            len(steps) >= _MIN_NOISE_CHANGES
            and np.mean(steps[1:] * steps[:-1] < 0) >= _MIN_REVERSAL_SHARE
            and np.mean(sizes > _LARGE_STEP_DIGITS * sizes.min()) >= _MIN_LARGE_STEP_SHARE
            and np.median(self._waits_s) <= SLOWEST_INTERVAL_S
        )

    def _has_noise_on_its_slopes(self) -> bool:
        """In a transient test a reading seldom turns round, but its third differences do if it is noisy."""
        thirds = np.diff(self._steps, 2)
        return bool(
            thirds.size >= _MIN_SLOPE_CHANGES
            and np.mean(thirds[1:] * thirds[:-1] < 0) >= _MIN_THIRDS_REVERSAL_SHARE
            and np.quantile(np.abs(thirds), 0.25) > _LEAST_NOISE_SHARE * self._highest
        )

    def suspicions(self) -> list[Suspicion]:
        """Where the channel was frozen or over range."""
        name = self._name
        is_fine = self._repeats <= _MAX_REPEAT_SHARE * self._changes
        if CHANNELS[name].slow and 2 * self._changes < self._rows:
            is_fine &= bool(np.abs(self._steps).min(initial=np.inf) < _LEAST_NOISE_SHARE * self._highest)
        if is_fine:
            is_noisy = self._is_noisy() or self._has_noise_on_its_slopes()
        else:  # A governor holds the speed within the last digit of a coarse reading.
            is_noisy = self._is_noisy() and not CHANNELS[name].slow
        found = self._unresponsive.suspicions(name, Rule.FROZEN)
        if is_noisy or any(run.mixture_moved_s > _LONGEST_DELAY_S for run in self._top_runs):
            found += self._clipped.suspicions(name, Rule.OVER_RANGE)
        if is_noisy and is_fine:
            found += self._brief_clipped.suspicions(name, Rule.OVER_RANGE)
        if is_noisy:
            found += self._frozen.suspicions(name, Rule.FROZEN) + self._lines.suspicions(name, Rule.FROZEN)
        return found
