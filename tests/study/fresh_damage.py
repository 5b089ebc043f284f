"""Further kinds of damage, which belong to the set of fresh.py."""

import numpy as np
import pandas as pd

from tests.study.damage import TIME, Damage, for_each, of_readings, stretch


def _from_then_on(rows):
    return np.cumsum(rows) > 0


def _times(factor):
    return lambda values, rows, rng: values.mask(rows, factor * values)


def _tared(values, rows, rng):
    return values - _from_then_on(rows) * rng.uniform(0.12, 0.25) * values.max()


def _wrapped(values, rows, rng):
    """A signed integer overflows."""
    top = rng.uniform(0.75, 0.9) * values.max()
    return values.mask(values > top, values - 2 * top)


def _bridged(values, rows, rng):
    return values.mask(rows).interpolate()


def _dies(values, rows, rng):
    """It falls to its noise with a time constant of 4 s, and stays there."""
    left = np.exp(-np.cumsum(_from_then_on(rows)) / 4)
    return values * left + (1 - left) * rng.normal(0, 1e-4, len(values))


def _refills(values, rows, rng):
    return values.mask(values.index % 90 >= 78, 0.0)


def _late(values, rows, rng):
    return values.shift(rng.integers(8, 20)).bfill()


def _lost_point(values, rows, rng):
    return values.mask(rng.random(len(values)) < 0.005, 100 * values)


def _zero_above_range(values, rows, rng):
    return values.mask(values > 0.7 * values.max(), 0.0)


def _offset(values, rows, rng):
    return values + rows * rng.uniform(0.2, 0.5) * values.mean()


def _all_zero(log, rng):
    log.loc[stretch(log, rng), log.columns.drop(TIME)] = 0.0
    return log


def _written_twice(log, rng):
    rows = stretch(log, rng)
    return pd.concat([log[: np.flatnonzero(rows)[-1] + 1], log[np.argmax(rows) :]])


def _clock_stands(log, rng):
    return log.assign(**{TIME: log[TIME].mask(stretch(log, rng)).ffill()})


def _in_bursts(log, rng):
    return log[log.index % 30 < 26]


DAMAGES = (
    *for_each("speed air_flow", "halved for a while", _times(0.5)),
    *for_each("nox", "in a range ten times lower for a while", _times(0.1)),
    *for_each("co", "in a range ten times higher for a while", _times(10)),
    *for_each("torque", "tared under load", _tared),
    *for_each("torque", "overflows its integer", _wrapped),
    *for_each("torque nox", "bridged by a straight line", _bridged),
    *for_each("thc nox", "dies away for good", _dies),
    *for_each("fuel_flow", "at zero while the meter refills", _refills),
    *for_each("torque", "8 to 20 s late", _late),
    *for_each("torque", "loses its decimal point now and then", _lost_point),
    *for_each("nox", "at zero above its range", _zero_above_range),
    of_readings("Speed and torque at zero for a while", ("speed", "torque"), _times(0)),
    *for_each("nox", "a third too high for a while", _times(4 / 3)),
    *for_each("thc", "with an offset for a while", _offset),
    Damage("Every channel at zero for a while", (), _all_zero),
    Damage("A stretch is written twice", (), _written_twice),
    Damage("The clock stands for a while", (), _clock_stands),
    Damage("Four rows lost in every thirty", (), _in_bursts),
)
