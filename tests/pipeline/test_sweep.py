"""Random fuels, sets of instruments and faults. A log may be refused, but dynogas itself must never fail.

DYNOGAS_SWEEP_LOGS=2000 makes the sweep larger.
"""

import os

import numpy as np
import pytest

from tests.study.damage import DAMAGES
from tests.study.setup import column_of, real_setup
from tests.study.single_logs import record_of
from tests.support import engine

LOGS = int(os.environ.get("DYNOGAS_SWEEP_LOGS", "30"))
KINDS = ("diesel", "hydrogen", "gasoline", "ammonia", "gas", "dual_fuel", "two_stroke", "egr_diesel", "catalyst_gas")
KINDS += ("turbine",)
FUELS = ("diesel", "gasoline", "e85", "methane", "propane", "hydrogen", "ammonia", "carbon_monoxide")
# How often each is fitted, whether or not the fuel makes that gas.
GASES = {"co2": 0.75, "o2": 0.75, "co": 0.5, "thc": 0.5, "nox": 0.5}
GASES |= dict.fromkeys(("h2o", "no", "no2", "h2", "nh3", "ch4", "n2o"), 0.15)
OPTIONAL_COLUMNS = {"air_flow [kg/h]": 0.8, "fuel_flow [kg/h]": 0.9, "speed [rpm]": 0.8, "torque [Nm]": 0.8}
GAINS = (-2, -1, -0.72, -0.3, -0.1, -0.05, 0.05, 0.1, 0.3, 2.6, 999)


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def choose_programme(s):
    style = pick(s.rng, ("table", "table", "steps", "road", "one point"))
    if style == "table":
        count = pick(s.rng, (1, 2, 6, 12))
        s.cycle = engine.steps(s.rng.uniform(-0.1, 1, count), 60, 5, s.rng.random(count))
        s.edits.append(lambda log: log[50::60].drop(columns="time [s]"))
    elif style == "road":
        s.cycle = engine.road_cycle(s.rng, 5, 200)
    else:
        count = 5 if style == "steps" else 1
        s.cycle = engine.steps(s.rng.uniform(-0.1, 1, count), 200 / count, 5, s.rng.random(count))


def choose_instruments(s):
    rng, rig = s.rng, s.rig
    rig.bases = {gas: pick(rng, ("wet", "dry", "chilled")) for gas, share in GASES.items() if rng.random() < share}
    rig.bases |= {"h2o": "wet"} if "h2o" in rig.bases else {}
    rig.has_lambda_sensor, rig.has_exhaust_meter, rig.has_intake_co2 = rng.random(3) < 0.25
    rig.noise *= rng.random() < 0.8
    s.dropped += [column for column, share in OPTIONAL_COLUMNS.items() if rng.random() > share]


def _any_channel(s):
    meters = ("air_flow", "fuel_flow", "exhaust_flow", "second_fuel_flow", "torque", "vapour_pressure", "intake_co2")
    return pick(s.rng, (*meters, *s.rig.bases, *s.rig.bases))


def wrong_gain(s):
    s.rig.gains[pick(s.rng, (_any_channel(s), _any_channel(s), "lambda_sensor"))] = pick(s.rng, GAINS)


def step_of_gain(s):
    gain, start = pick(s.rng, GAINS), s.rng.random()
    s.rig.gains[_any_channel(s)] = lambda at: gain * (at.time > start)


def stuck_analyser(s):
    gas = pick(s.rng, ("co2", "o2"))
    s.rig.gains[gas], s.rig.offsets[gas] = -1, pick(s.rng, (0, 0.08, 0.209))


def leak(s):
    s.rig.leak = pick(s.rng, (0.05, 0.3, 20))


def warm_chiller(s):
    s.rig.chiller_c = 35


def wrong_basis(s):
    s.rig.declared_bases = dict.fromkeys(s.rig.bases, pick(s.rng, ("wet", "dry")))


def wrong_fuel(s):
    s.declared_fuel = pick(s.rng, FUELS)


def wrong_delay(s):
    s.configure(s.rig.bases, delay=pick(s.rng, ("0 s", "25 s")))


def swapped_columns(s):
    pair = pick(s.rng, (("co2", "o2"), ("air_flow", "fuel_flow"), ("air_flow", "exhaust_flow"), ("speed", "torque")))

    def edit(log):
        first, second = (column_of(log, channel) for channel in pair)
        return log.rename(columns={first: second, second: first}) if first and second else log

    s.edits.append(edit)


def damaged(s):
    damage = pick(s.rng, DAMAGES)

    def edit(log):
        is_possible = "time [s]" in log and len(log) >= 200 and all(column_of(log, each) for each in damage.channels)
        return damage.apply(log, s.rng) if is_possible else log

    s.edits.append(edit)


FAULTS = (wrong_gain, wrong_gain, wrong_gain, step_of_gain, stuck_analyser, leak, warm_chiller, wrong_basis)
FAULTS += (wrong_fuel, wrong_delay, swapped_columns, damaged, damaged)


def random_log(number):
    setup = real_setup(np.random.default_rng([21, number]), KINDS[number % len(KINDS)], "modes")
    if setup.rng.random() < 0.5:
        setup.keys |= {"flame": "true", "displacement": '"4 L"'}
        del setup.keys["ignition"]
    choose_programme(setup)
    choose_instruments(setup)
    for _ in range(pick(setup.rng, (0, 1, 1, 1, 2, 3))):
        pick(setup.rng, FAULTS)(setup)
    return setup


@pytest.mark.parametrize("number", range(LOGS))
def test_dynogas_itself_never_fails(number, tmp_path):
    record = record_of(random_log(number), tmp_path)
    assert record.traceback is None, record.traceback


@pytest.mark.parametrize("fuel", ["hydrogen", "ammonia"])
@pytest.mark.parametrize("o2_gain", [-0.1, -1])
def test_a_fuel_without_carbon_may_have_a_co2_column(fuel, o2_gain, tmp_path):
    rig = engine.Rig(fuel, bases={"co2": "dry", "o2": "dry"}, gains={"o2": o2_gain})
    record = engine.run(engine.table(rig), tmp_path, f'fuel = "{fuel}"').record
    assert record.traceback is None, record.traceback
    assert record.results.overview.valid_rows == len(engine.LOADS)
