"""What loggers, links and benches do to a sound log of one row a second."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tests.study.setup import column_of

TIME = "time [s]"


@dataclass(frozen=True)
class Damage:
    name: str
    channels: tuple  # that it touches, all of which the rig must have; none when it touches whole rows
    apply: Callable  # of a copy of the log and a random generator; gives the damaged log


def stretch(log, rng, shortest_s=60, longest_s=140):
    """Some successive rows, as a mask."""
    length = round(rng.uniform(shortest_s, longest_s))
    first = rng.integers(10, len(log) - length - 10)
    return (log.index >= first) & (log.index < first + length)


def of_readings(name, channels, change):
    """`change` takes a column, the rows of a stretch and the generator, and gives the new column."""

    def apply(log, rng):
        rows = stretch(log, rng)
        for channel in channels:
            column = column_of(log, channel)
            log[column] = change(log[column], rows, rng)
        return log

    return Damage(name, channels, apply)


def _zero(values, rows, rng):
    return values.mask(rows, 0.0)


def _near_zero(values, rows, rng):
    return values.mask(rows, values.max() * rng.normal(0.002, 0.001, len(values)))


def _blank(values, rows, rng):
    return values.mask(rows)


def _scattered_blanks(values, rows, rng):
    return values.mask(rng.random(len(values)) < 0.15)


def _sentinel(values, rows, rng):
    return values.mask(rows, -9999.0)


def _frozen(values, rows, rng):
    return values.mask(rows).ffill()


def _clipped(values, rows, rng):
    return values.clip(upper=rng.uniform(0.6, 0.8) * values.max())


def _other_sign(values, rows, rng):
    return -values


def _span_gas(values, rows, rng):
    return values.mask(rows, rng.uniform(0.9, 1.8) * values.max() * rng.normal(1, 0.002, len(values)))


def _spikes(values, rows, rng):
    """Four to eight, each three rows long."""
    firsts = rng.choice(np.arange(10, len(values) - 10, 10), rng.integers(4, 9), replace=False)
    return values.mask(values.index.isin(np.add.outer(firsts, range(3)).ravel()), rng.uniform(2, 5) * values.max())


def _pulsed(values, rows, rng):
    """The meter counts whole pulses, about one in two rows at the mean flow."""
    pulse = 2 * values.mean()
    return np.diff(np.floor(values.clip(lower=0).cumsum() / pulse), prepend=0) * pulse


def _purged(log, rng):
    rows = stretch(log, rng, 30, 90)
    for gas in ("co2", "o2", "co", "thc", "nox"):
        if column := column_of(log, gas):
            noise = rng.normal(0, 0.005 if gas in ("co2", "o2") else 1e-4, len(log))
            log[column] = log[column].mask(rows, {"o2": 20.9, "co2": 0.04}.get(gas, 0.0) + noise)
    return log


def _logger_hangs(log, rng):
    """Every reading stands while the clock runs on."""
    rows, readings = stretch(log, rng), log.columns.drop(TIME)
    log.loc[rows, readings] = np.nan
    return log.ffill()


def _slower_rows(log, rng):
    return log[(log.index < rng.uniform(0.2, 0.6) * len(log)) | (log.index % 10 == 0)]


def _clock_jumps(log, rng):
    log.loc[rng.integers(60, len(log) - 60) :, TIME] += rng.choice([-1, 1]) * rng.uniform(30, 120)
    return log


LABELS = {"air_flow": "Air", "fuel_flow": "Fuel", "torque": "Torque", "speed": "Speed"}
LABELS |= {"co2": "CO2", "o2": "O2", "co": "CO", "thc": "THC", "nox": "NOx"}


def for_each(channels, what, change):
    return [of_readings(f"{LABELS[channel]} {what}", (channel,), change) for channel in channels.split()]


DAMAGES = (
    *for_each("torque speed nox fuel_flow air_flow co2", "at zero for a while", _zero),
    *for_each("torque thc", "near zero, with noise, for a while", _near_zero),
    *for_each("torque", "with the other sign", _other_sign),
    *for_each("torque speed nox air_flow", "clipped", _clipped),
    *for_each("torque speed nox fuel_flow co", "frozen for a while", _frozen),
    *for_each("nox co2", "on span gas for a while", _span_gas),
    *for_each("torque nox fuel_flow", "with spikes of three rows", _spikes),
    *for_each("torque co", "blank for a while", _blank),
    *for_each("co nox", "blank here and there", _scattered_blanks),
    *for_each("speed", "at -9999 for a while", _sentinel),
    *for_each("fuel_flow", "in whole pulses", _pulsed),
    Damage("The bench is purged with air", (), _purged),
    Damage("Every reading hangs for a while", (), _logger_hangs),
    Damage("Three rows lost in every twelve", (), lambda log, rng: log[log.index % 12 < 9]),
    Damage("A fifth of the rows lost at random", (), lambda log, rng: log[rng.random(len(log)) > 0.2]),
    Damage("A stretch of rows lost", (), lambda log, rng: log[~stretch(log, rng)]),
    Damage("The logger slows from 1 s to 10 s a row", (), _slower_rows),
    Damage("The clock jumps", (), _clock_jumps),
)
