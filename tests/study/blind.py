"""A third set of rigs and faults. It was written without sight of the methods, and nothing was mended on it.

Once a method is changed because of one of these logs, the set is no longer blind, and the manual must say so.
"""

import numpy as np

from tests.study.damage import stretch
from tests.study.real_scenarios import ANY, BOTH_ANALYSERS, COMMON, LEAN, MOVING, ROAD, STEADY, unmodelled
from tests.study.scenarios import Scenario, sets
from tests.study.setup import column_of
from tests.support import engine

_RATE_HZ = 5


def _gases(log):
    return [column for column in log if column.endswith("[%]") and not column.startswith("intake")]


def _changes(channel, change):
    """`change` gives the channel's new readings, from its readings, the log and the generator."""

    def plant(s):
        def edit(log):
            column = column_of(log, channel)
            return log.assign(**{column: change(log[column], log, s.rng)})

        s.edits.append(edit)

    return plant


def _winter_start(s):
    """The pipe warms up exponentially, its water drains away, and the cold engine burns badly."""
    s.all_on("wet")
    share, warming = s.rng.uniform(0.6, 0.9), s.rng.uniform(0.05, 0.15)
    s.rig.condensed = lambda at: share * np.exp(-at.time / warming)
    s.rig.unburnt = lambda at: 1 + 3 * np.exp(-at.time / warming)


def _endurance(s):
    s.cycle = engine.steps([s.rng.uniform(0.5, 0.8)], 600, _RATE_HZ)


def _free_accelerations(s):
    s.cycle = engine.steps([0, 1, -0.6] * 20, [20, 3, 4] * 20, _RATE_HZ, [0, 0.9, 0.2] * 20, ramp_s=1.0)


def _back_flush(s):
    """The bench blows its filter clean with air."""

    def edit(log):
        start = s.rng.integers(100, len(log) - 100)
        rows = (log.index >= start) & (log.index < start + s.rng.integers(20, 45))
        log.loc[rows, _gases(log)] = 0.0
        for gas, percent in {"co2": 0.04, "o2": 20.9}.items():
            log.loc[rows, column_of(log, gas)] = percent + s.rng.normal(0, 0.005, rows.sum())
        return log

    s.edits.append(edit)


def _small_drifts(s):
    for gas in ("co2", "o2"):
        size = s.rng.uniform(-0.006, 0.006)
        s.add_gain(gas, lambda at, size=size: size * at.time)


def _averaging_bench(s):
    rows = int(s.rng.integers(4, 9))
    s.edits.append(lambda log: log.assign(**log[_gases(log)].rolling(rows, min_periods=1).mean()))


def _slow_o2_cell(s):
    s.rig.lags_s["o2"] = s.rng.uniform(10, 18) / np.log(10)


def _slow_fuel_balance(s):
    s.rig.fuel_average_s = s.rig.read_every_s["fuel_flow"] = int(s.rng.integers(3, 7))


def _stale_cell_air(s):
    s.rig.offsets |= {"co2": s.rng.uniform(2e-4, 4e-4), "o2": -s.rng.uniform(3e-4, 6e-4)}


SOUND = (
    Scenario("A winter start whose water drains away", _winter_start, (), (*COMMON, "hydrogen"), ANY),
    Scenario("One point for ten minutes", _endurance, (), COMMON, ROAD),
    Scenario("Free accelerations", _free_accelerations, (), ("diesel", "egr_diesel", "gasoline"), ROAD),
    Scenario("The bench flushes its filter", _back_flush, (), COMMON, ANY),
    Scenario("Analysers that drift by up to 0.6 %", _small_drifts, (), COMMON, ANY),
    Scenario("A bench that averages over 4 to 8 s", _averaging_bench, (), COMMON, MOVING),
    Scenario("An O2 cell with a t90 of 10 to 18 s", _slow_o2_cell, (), LEAN, ANY),
    Scenario("A fuel balance that is read every 3 to 6 s", _slow_fuel_balance, (), COMMON, ANY),
    Scenario("An air meter behind a drum", sets(air_lag_s=(0.8, 2.0)), (), COMMON, MOVING),
    Scenario("Cell air with up to 800 ppm of CO2", _stale_cell_air, (), COMMON, ANY),
)


def _co2_saturates(reading, log, rng):
    knee = reading.quantile(rng.uniform(0.4, 0.6))
    return np.minimum(reading, knee + 0.4 * (reading - knee))


def _wrong_low_range(reading, log, rng):
    return reading * (1 + rng.choice([-1, 1]) * rng.uniform(0.08, 0.15) * (reading < reading.median()))


def _worn_o2_cell(reading, log, rng):
    return reading * (1 - rng.uniform(0.1, 0.2) * (reading / 21) ** 2)


def _ground_loop(reading, log, rng):
    return reading + rng.uniform(0.6, 1.2) * log["torque [Nm]"].abs() / log["torque [Nm]"].max()


def _droplets(reading, log, rng):
    return reading * (1 + rng.uniform(0.08, 0.15) * (stretch(log, rng) | stretch(log, rng)))


def _wrong_exponent(reading, log, rng):
    return reading * (reading.clip(lower=1e-3) / reading.max()) ** (rng.choice([-1, 1]) * rng.uniform(0.06, 0.12))


def _fuel_loop_warms(s):
    """The fuel in the loop expands, so the meter misses the same flow at any load until the loop is warm."""
    share = s.rng.uniform(0.1, 0.2)

    def change(reading, log, rng):
        return (reading - share * reading.mean() * np.exp(-3 * log.index / len(log))).clip(lower=0)

    _changes("fuel_flow", change)(s)


def _dead_volume(s):
    """A part of the sample lingers in a water trap."""
    share, rows = s.rng.uniform(0.15, 0.3), s.rng.uniform(40, 90)

    def edit(log):
        gases = log[_gases(log)]
        return log.assign(**(1 - share) * gases + share * gases.ewm(alpha=1 / rows, adjust=False).mean())

    s.edits.append(edit)


def _water_lifts_co2(s):
    """A wet infrared analyser has lost its compensation for water."""
    s.all_on("wet")
    s.rig.bases["h2o"], share = "wet", s.rng.uniform(0.05, 0.1)

    def edit(log):
        log[column_of(log, "co2")] += share * log.pop(column_of(log, "h2o"))
        return log

    s.edits.append(edit)


def _o2_follows_the_pump(s):
    size = s.either_way(0.06, 0.12)
    s.add_gain("o2", lambda at: size * at.speed)


def _bench_warms_up(s):
    for gas in ("co2", "o2"):
        size = s.either_way(0.05, 0.1)
        s.add_gain(gas, lambda at, size=size: size * np.exp(-at.time / 0.4))


def _probe_sees_one_bank(s):
    """The bank that the probe samples takes another share of the fuel at each speed."""
    size = s.either_way(0.06, 0.12)
    s.add_gain("fuel_flow", lambda at: size * np.cos(3 * at.speed))


UNMODELLED_FAULTS = (
    unmodelled("The CO2 analyser saturates", _changes("co2", _co2_saturates), ("co2_analyser",), LEAN),
    unmodelled("The low range of CO2 is off", _changes("co2", _wrong_low_range), ("co2_analyser",), LEAN),
    unmodelled("A worn O2 cell flattens towards air", _changes("o2", _worn_o2_cell), ("o2_analyser",), LEAN),
    unmodelled("The dynamometer's current shifts the O2 signal", _changes("o2", _ground_loop), ("o2_analyser",)),
    unmodelled("Droplets in the CO2 cell, twice", _changes("co2", _droplets), ("co2_analyser",)),
    unmodelled("An air meter with a wrong exponent", _changes("air_flow", _wrong_exponent), ("air_meter",)),
    unmodelled("The fuel loop warms up", _fuel_loop_warms, ("fuel_meter",)),
    unmodelled("A dead volume in the sample line", _dead_volume, ("delay", "sample_leak")),
    unmodelled("CO2 responds to water", _water_lifts_co2, ("co2_analyser", "basis")),
    unmodelled("O2 follows the sample's pressure", _o2_follows_the_pump, ("o2_analyser",), LEAN),
    unmodelled("Both analysers are still warming up", _bench_warms_up, BOTH_ANALYSERS),
    unmodelled("The probe sees one bank of two", _probe_sees_one_bank, ("sample_leak", "fuel_meter"), LEAN, STEADY),
)
