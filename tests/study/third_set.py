"""A third set of damage and of sound oddities. It was written before the audit's last methods, and run after them."""

import numpy as np
import pandas as pd

from tests.study.damage import TIME, Damage, for_each, stretch
from tests.study.scenarios import Scenario
from tests.study.setup import column_of
from tests.support import engine

_RATE_HZ = 5


def _from_then_on(rows):
    return np.cumsum(rows) > 0


def _through_the_line(share, lag_s=2.0):
    """A share that changes at the probe, as the analyser sees it."""
    return pd.Series(share, dtype=float).ewm(alpha=1 - np.exp(-1 / lag_s), adjust=False).mean().to_numpy()


def _own_noise(values, rng):
    return rng.normal(0, 0.003 * values.median(), len(values))


def _zeroes_itself(values, rows, rng):
    """For 20 s in every 150 to 250 s."""
    on_zero_gas = _through_the_line((values.index + 100) % rng.integers(150, 250) < 20)
    return values * (1 - on_zero_gas) + on_zero_gas * _own_noise(values, rng)


def _fitting_loosens(values, rows, rng):
    return values * (1 - rng.uniform(0.25, 0.5) * _through_the_line(_from_then_on(rows)))


def _flame_out(values, rows, rng):
    is_out = _through_the_line(rows, 1.0)
    return values * (1 - is_out) + is_out * (_own_noise(values, rng) - 0.02 * values.median())


def _filter_clogs(values, rows, rng):
    slow = _through_the_line(values, rng.uniform(30, 60)) + _own_noise(values, rng)
    return values.mask(_from_then_on(rows), slow)


def _output_held(values, rows, rng):
    """The instrument holds its analogue output, and the logger's input adds its noise."""
    return values.mask(rows).ffill() + rows * _own_noise(values, rng)


def _wire_breaks(values, rows, rng):
    """No current in a loop of 4 to 20 mA reads as a quarter of the range below zero."""
    return values.mask(rows, -0.25 * 1.5 * values.max() + _own_noise(values, rng))


def _error_code(values, rows, rng):
    return values.mask(rows, 0.9999)  # 9999 ppm


def _in_pound_feet(values, rows, rng):
    return values.mask(_from_then_on(rows), 0.7376 * values)


def _zero_drifts(values, rows, rng):
    return values + np.linspace(0, rng.choice([-1, 1]) * rng.uniform(0.06, 0.12) * values.max(), len(values))


def _counts_twice(values, rows, rng):
    return values.mask(rows, 2 * values)


def _bubbles(values, rows, rng):
    return values.mask(rows, values * rng.uniform(0.9, 1.9, len(values)))


def _loose_contact(values, rows, rng):
    return values.mask(rows & (rng.random(len(values)) < 0.4), 0.0)


def _seldom_updated(values, rows, rng):
    return values.mask(_from_then_on(rows) & (values.index % 20 > 0)).ffill()


def _bypass_opens(values, rows, rng):
    return values.mask(rows, values * rng.uniform(0.55, 0.75))


def _columns_change_places(log, rng):
    rows, columns = _from_then_on(stretch(log, rng)), [column_of(log, "co"), column_of(log, "nox")]
    log.loc[rows, columns] = log.loc[rows, columns[::-1]].to_numpy()
    return log


def _buffer_replayed(log, rng):
    """The logger writes its last 10 s again and again, under a clock that runs on."""
    rows, readings = np.flatnonzero(stretch(log, rng)), log.columns.drop(TIME)
    log.loc[rows, readings] = log.loc[rows[0] - 10 + np.arange(rows.size) % 10, readings].to_numpy()
    return log


def _stamped_on_arrival(log, rng):
    """Rows arrive in packets of eight, and are stamped as they are unpacked."""
    return log.assign(**{TIME: log[TIME] // 8 * 8 + log[TIME] % 8 * 0.002})


def _bench_link_lost(log, rng):
    gases = [column for column in log if column.endswith("[%]")]
    log.loc[stretch(log, rng), gases] = np.nan
    return log.ffill()


DAMAGES = (
    *for_each("nox", "zeroes itself every few minutes", _zeroes_itself),
    *for_each("nox", "diluted from the moment that a fitting loosens", _fitting_loosens),
    *for_each("thc", "without its flame for a while", _flame_out),
    *for_each("co", "behind a filter that clogs", _filter_clogs),
    *for_each("nox torque", "held, under the logger's noise", _output_held),
    *for_each("nox torque", "with a broken current loop", _wire_breaks),
    *for_each("co", "at an error code of 9999 ppm", _error_code),
    *for_each("torque", "in lbf ft after a restart", _in_pound_feet),
    *for_each("torque", "with a zero that drifts", _zero_drifts),
    *for_each("speed", "counts each tooth twice for a while", _counts_twice),
    *for_each("fuel_flow", "with bubbles for a while", _bubbles),
    *for_each("fuel_flow", "with an open bypass for a while", _bypass_opens),
    *for_each("air_flow torque", "with a loose contact", _loose_contact),
    *for_each("torque", "updated only every 20 s", _seldom_updated),
    Damage("CO and NOx change places", ("co", "nox"), _columns_change_places),
    Damage("A buffer is replayed", (), _buffer_replayed),
    Damage("Rows are stamped on arrival", (), _stamped_on_arrival),
    Damage("The link to the bench is lost", (), _bench_link_lost),
)


def _warms_up(s):
    """A cold engine has more friction, more unburnt fuel and less NOx."""
    until, warm = s.rng.uniform(0.15, 0.3), s.rig.efficiency

    def cold(at):
        return np.exp(-at.time / until)

    s.rig.efficiency = lambda at: (warm(at) if callable(warm) else warm) * (1 - 0.15 * cold(at))
    s.rig.unburnt, s.rig.nox = lambda at: 1 + 1.5 * cold(at), lambda at: 1 - 0.35 * cold(at)


def _nox_island(s):
    """The calibration keeps NOx low in the part of the map that the legal cycle covers."""
    s.rig.nox = lambda at: 1 + 1.2 / (1 + np.exp(-25 * (np.maximum(at.load, at.speed) - 0.75)))


def _timing_sweep(s):
    s.cycle, advances = engine.steps([0.7], 560, _RATE_HZ), np.linspace(-1, 1, 7)

    def advance(at):
        return advances[np.minimum(at.time * advances.size, advances.size - 1).astype(int)]

    s.rig.nox, s.rig.efficiency = (
        lambda at: np.exp(0.6 * advance(at)),
        lambda at: 0.75 - 0.03 * (advance(at) - 0.5) ** 2,
    )


def _compressor_cycles(s):
    own, turns = s.rig.efficiency, s.rng.uniform(4, 8)
    s.rig.efficiency = lambda at: (own(at) if callable(own) else own) * (1 - 0.04 * (at.time * turns % 1 < 0.3))


def _dosing_hunts(s):
    turns = s.rng.uniform(5, 12)
    s.rig.nox = lambda at: 0.15 * (1 + 0.6 * np.sin(2 * np.pi * turns * at.time))


def _ramped_modes(s):
    loads, speeds = [0, 1, 0.5, 0.75, 0.25, 1, 0.1, 0], [0, 0.4, 0.7, 0.7, 0.4, 1, 1, 0]
    s.cycle = engine.steps(loads, 90, _RATE_HZ, speeds, ramp_s=20)


def _long_idle(s):
    s.cycle = engine.steps([0, 0.8, 0], [400, 90, 120], _RATE_HZ, [0, 0.6, 0])


def _smoothed(s):
    s.edits.append(lambda log: log.rolling(5, min_periods=1, center=True).mean().assign(**{TIME: log[TIME]}))


def _bench_read_slowly(s):
    s.rig.read_every_s = dict.fromkeys(s.rig.bases, 2)


def _stamps_jitter(s):
    s.edits.append(lambda log: log.assign(**{TIME: log[TIME] + s.rng.uniform(0, 0.3, len(log))}))


def _three_digits(s):
    s.edits.append(lambda log: log.map(lambda value: float(f"{value:.3g}")).assign(**{TIME: log[TIME]}))


def _rough_torque(s):
    def edit(log):
        torque = log["torque [Nm]"]
        return log.assign(**{torque.name: torque + s.rng.normal(0, 0.03 * torque.max(), len(log))})

    s.edits.append(edit)


UNDAMAGED = (
    Scenario("The engine warms up", _warms_up),
    Scenario("NOx doubles outside the legal cycle's part of the map", _nox_island),
    Scenario("A sweep of the timing at one load", _timing_sweep),
    Scenario("An air compressor cuts in and out", _compressor_cycles),
    Scenario("The urea dosing hunts", _dosing_hunts),
    Scenario("A ramped modal cycle", _ramped_modes),
    Scenario("A long idle, and one load", _long_idle),
    Scenario("The logger smooths over 5 s", _smoothed),
    Scenario("The bench is read every 2 s", _bench_read_slowly),
    Scenario("The stamps jitter", _stamps_jitter),
    Scenario("Three significant digits", _three_digits),
    Scenario("A rough torque signal", _rough_torque),
)
