"""What is asked of the engine: speed and load against time."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Cycle:
    time_s: np.ndarray
    speed: np.ndarray  # 0 to 1
    load: np.ndarray  # 0 to 1; below 0 the fuel is cut
    running: np.ndarray | None = None  # 1 while the engine turns and 0 while it stands; it always turns by default

    def at(self, time_s):
        running = np.ones_like(self.time_s) if self.running is None else self.running
        return Cycle(time_s, *(np.interp(time_s, self.time_s, each) for each in (self.speed, self.load, running)))


def steps(loads, hold_s=40.0, rate_hz=1.0, speeds=None, ramp_s=2.0):
    holds = np.broadcast_to(hold_s, len(loads))
    ends = np.cumsum(holds)
    knots = np.column_stack([ends - holds + ramp_s, ends]).ravel()
    time_s = np.arange(round(ends[-1] * rate_hz)) / rate_hz
    speeds = np.full(len(loads), 0.5) if speeds is None else speeds
    return Cycle(time_s, *(np.interp(time_s, knots, np.repeat(values, 2)) for values in (speeds, loads)))


def steady_cycle(rng, rate_hz):
    count = rng.integers(6, 11)
    loads = rng.permutation(np.linspace(0.05, 1.0, count))
    return steps(loads, rng.uniform(35, 70, count), rate_hz, rng.uniform(0.1, 1, count), rng.uniform(1, 5))


def eight_modes(rate_hz, hold_s=75):
    """Four loads at rated speed, three at an intermediate one, and idle."""
    return steps([1, 0.75, 0.5, 0.1, 1, 0.75, 0.5, 0], hold_s, rate_hz, [1] * 4 + [0.55] * 3 + [0])


def transient_cycle(rng, rate_hz, duration_s=600):
    """A new speed and load every 2 to 12 s, with fuel cuts and a few short holds."""
    knots = np.cumsum(rng.uniform(2, 12, duration_s // 2)) - 2
    loads, speeds = rng.uniform(0, 1, (2, knots.size))
    loads[rng.random(knots.size) < 0.08] = -0.6
    for hold in np.flatnonzero(rng.random(knots.size - 1) < 0.15):
        loads[hold + 1], speeds[hold + 1] = loads[hold], speeds[hold]
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    return Cycle(time_s, np.interp(time_s, knots, speeds), np.interp(time_s, knots, loads))


def full_load_curve(rng, rate_hz):
    count = rng.integers(6, 10)
    return steps(np.ones(count), rng.uniform(40, 55), rate_hz, np.linspace(1, 0.15, count))


def part_load_map(rng, rate_hz):
    """Three loads at each of three speeds."""
    speeds, loads = np.sort(rng.uniform(0.1, 0.8, 3)), np.linspace(rng.uniform(0.08, 0.2), rng.uniform(0.45, 0.7), 3)
    return steps(np.tile(loads, 3), rng.uniform(35, 50), rate_hz, np.repeat(speeds, 3))


_CUT = -0.6


def _trip(rng):
    """From idle up through the gears, a cruise, and coasting back to idle: (seconds, speed, load) of each ramp."""
    ramps = [(rng.uniform(8, 30), 0.0, 0.0)]
    pedal, speed = rng.uniform(0.4, 0.95), 0.1
    for _ in range(rng.integers(2, 6)):
        load, top = min(pedal * rng.uniform(0.85, 1.15), 1.0), rng.uniform(0.55, 0.9)
        ramps += [(0.8, speed, load), (rng.uniform(3, 8), top, load)]
        speed = top * rng.uniform(0.5, 0.65)
        ramps += [(0.3, top, _CUT), (rng.uniform(0.5, 1.0), speed, _CUT)]
    for _ in range(rng.integers(1, 4)):
        load, speed = rng.uniform(0.15, 0.5), np.clip(speed + rng.uniform(-0.05, 0.1), 0.2, 0.8)
        ramps += [(1.5, speed, load), (rng.uniform(6, 25), speed + rng.normal(0, 0.02), load + rng.normal(0, 0.03))]
    return [*ramps, (0.6, speed, _CUT), (rng.uniform(5, 15), 0.08, _CUT), (1.0, 0.0, 0.0)]


def road_cycle(rng, rate_hz, duration_s=900):
    """Trips as a driver makes them, with a fuel cut of about a second at each gear change. It needs 5 Hz or more."""
    ramps = [(0.0, 0.0, 0.0)]
    while sum(seconds for seconds, _, _ in ramps) < duration_s:
        ramps += _trip(rng)
    seconds, speeds, loads = np.transpose(ramps)
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    return Cycle(time_s, *(np.interp(time_s, np.cumsum(seconds), values) for values in (speeds, loads)))


def with_stop(cycle, start_s, duration_s):
    """The engine idles for 5 s, stands for this long, and idles again."""
    end_s = start_s + duration_s
    driven = np.interp(cycle.time_s, [start_s - 8, start_s - 6, end_s + 6, end_s + 8], [1, 0, 0, 1])
    running = np.interp(cycle.time_s, [start_s - 1, start_s, end_s, end_s + 1], [1, 0, 0, 1])
    return Cycle(cycle.time_s, cycle.speed * driven, cycle.load * driven, running)
