"""Scenarios on plain rigs: what is sound but awkward, and what is at fault."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tests.simulator.real_rigs import STATED_ACCURACIES
from tests.study.setup import Setup, column_of
from tests.support import engine

ALL, LEAN, DIESEL, GASOLINE = tuple(engine.ENGINES), ("diesel", "gas"), ("diesel",), ("gasoline",)
STYLES = ("modes", "steady", "transient", "table")
TIMED, STEADY = ("modes", "steady", "transient"), ("modes", "steady", "table")
_WRONG_FUELS = {  # burnt, declared
    "diesel": [("diesel", "methane"), ("diesel", "propane")],
    "gasoline": [("e85", "gasoline"), ("gasoline", "e85"), ("gasoline", "methane")],
    "gas": [("methane", "diesel"), ("methane", "propane"), ("propane", "methane")],
}


@dataclass(frozen=True)
class Scenario:
    name: str
    plant: Callable[[Setup], None]
    causes: tuple = ()  # what is truly at fault; nothing on a sound rig
    engines: tuple = ALL
    styles: tuple = STYLES
    is_modelled: bool = True  # otherwise any of `causes` may be named, and naming none is no miss


def sets(**ranges):
    """Sets fields of the rig, each to a value or to a number from a range."""

    def plant(s):
        for name, value in ranges.items():
            setattr(s.rig, name, s.rng.uniform(*value) if isinstance(value, tuple) else value)

    return plant


def together(*plants):
    return lambda s: [plant(s) for plant in plants]


def _chilled_as_dry(s):
    s.all_on("chilled")
    s.rig.declared_bases = dict.fromkeys(("co2", "o2", "co"), "dry")


def _with_h2o(s):
    s.rig.bases["h2o"] = "wet"


def cold_start(s):
    s.all_on("wet")
    share, until = s.rng.uniform(0.5, 0.8), s.rng.uniform(0.15, 0.35)
    s.rig.condensed = lambda at: share * np.interp(at.time / until, [0, 0.6, 1, 1.6, 2.6], [1, 1, 0, -0.6, 0])


def _stated_accuracies(s):
    s.rig.gains = {channel: s.rng.uniform(-limit, limit) for channel, limit in STATED_ACCURACIES.items()}


def _idle(s):
    s.cycle.load[:], s.cycle.speed[:] = 0.0, 0.0


def _e85(s):
    s.rig.fuel = s.declared_fuel = "e85"


def _doser(s):
    share, start = s.rng.uniform(0.06, 0.15), s.rng.uniform(0.3, 0.7)
    s.rig.doser = lambda at: share * (at.time > start)


_BLOW_BY, _PARAMAGNETIC = sets(blow_by=(0.005, 0.01)), sets(is_paramagnetic=True)
_UREA = together(sets(urea=(0.04, 0.09)), _with_h2o)

COLD_START = Scenario("Cold start, wet analysers", cold_start, styles=TIMED)
SOUND = (
    Scenario("Nothing", sets()),
    Scenario("Chilled sample declared as dry", _chilled_as_dry),
    Scenario("Paramagnetic O2", _PARAMAGNETIC),
    Scenario("Blow-by", _BLOW_BY),
    Scenario("Urea, with an H2O analyser", _UREA, engines=DIESEL),
    Scenario("Those four together", together(_chilled_as_dry, _PARAMAGNETIC, _BLOW_BY, _UREA), engines=DIESEL),
    Scenario("Gasoline without CO and THC", lambda s: s.without("co", "thc"), engines=GASOLINE),
    Scenario("Lean gas without THC", lambda s: s.without("thc"), engines=("gas",)),
    Scenario("Ammonia with 6 % of slip", sets(), engines=("ammonia",)),
    Scenario("Hydrogen", sets(), engines=("hydrogen",)),
    Scenario("Fuel meter lags by 1 to 4 s", sets(fuel_lag_s=(1, 4)), styles=TIMED),
    Scenario("Fuel meter averages over 5 s", sets(fuel_average_s=5), styles=TIMED),
    Scenario("Delay that depends on the flow", sets(is_delay_by_flow=True), styles=TIMED),
    Scenario("Idle", _idle),
    Scenario("Behind a catalyst", sets(unburnt=0.02)),
    Scenario("E85", _e85, engines=GASOLINE),
    Scenario("Metered post-injection", together(_doser, sets(is_doser_metered=True)), engines=DIESEL),
    Scenario("No air meter", lambda s: s.dropped.append("air_flow [kg/h]")),
    Scenario("CO2 is the only analyser", lambda s: s.without("o2", "co", "thc", "nox", "h2o")),
    Scenario("Errors up to the stated accuracies", _stated_accuracies),
)


def boost_leak(s):
    size = s.rng.uniform(0.06, 0.12)
    s.add_gain("air_flow", lambda at: size * at.load**1.5)


def _bent_air_meter(s):
    size = s.either_way(0.05, 0.08)
    s.add_gain("air_flow", lambda at: size * np.interp(at.air, [at.air.min(), 1], [-1, 1]))


def _fuel_zero(s):
    s.rig.size, s.rig.offsets["fuel_flow"] = 2.3, s.either_way(0.2, 0.5)


def low_load_leak(s):
    size = s.rng.uniform(0.08, 0.15)
    s.rig.leak = lambda at: size * (1 - at.load) ** 2


def step(channel):
    def plant(s):
        size, start = s.either_way(0.06, 0.1), s.rng.uniform(0.25, 0.75)
        s.add_gain(channel, lambda at: size * (at.time > start))

    return plant


def drift(channel):
    def plant(s):
        size = s.either_way(0.05, 0.08)
        s.add_gain(channel, lambda at: size * at.time)

    return plant


def _co2_and_air(sign):
    def plant(s):
        size = s.either_way(0.04, 0.08)
        s.add_gain("co2", size)
        s.add_gain("air_flow", sign * np.sign(size) * s.rng.uniform(0.04, 0.08))

    return plant


def span_error(channel, low, high):
    return lambda s: s.add_gain(channel, s.either_way(low, high))


def _swap(s):
    s.all_on(s.rig.bases["co2"])

    def swapped(log):
        co2, o2 = column_of(log, "co2"), column_of(log, "o2")
        return log.rename(columns={co2: o2, o2: co2})

    s.edits.append(swapped)


def _wrong_humidity(s):
    s.all_on("wet")
    s.rig.vapour_kpa, logged_kpa = s.rng.permutation([s.rng.uniform(0.4, 0.8), s.rng.uniform(2.8, 3.8)])
    s.rig.gains["vapour_pressure"] = logged_kpa / s.rig.vapour_kpa - 1


VARYING_FAULTS = (
    Scenario("Charge air lost, 6 to 12 % at full load", boost_leak, ("air_meter",), LEAN),
    Scenario("Air meter from low to high, 5 to 8 %", _bent_air_meter, ("air_meter",)),
    Scenario(
        "Fuel meter's zero, 0.2 to 0.5 kg/h at 300 kW", _fuel_zero, ("fuel_meter",), DIESEL, ("modes", "transient")
    ),
    Scenario("Leak of 8 to 15 % at idle, less under load", low_load_leak, ("sample_leak",)),
    Scenario("Step of CO2, 6 to 10 %", step("co2"), ("co2_analyser",)),
    Scenario("Step of air, 6 to 10 %", step("air_flow"), ("air_meter",)),
    Scenario("Drift of CO2, 5 to 8 %", drift("co2"), ("co2_analyser",)),
    Scenario("CO2 and air cancel, 4 to 8 % each", _co2_and_air(-1), ("co2_analyser", "air_meter")),
    Scenario("CO2 and air add, 4 to 8 % each", _co2_and_air(1), ("co2_analyser", "air_meter")),
    Scenario("Unmetered doser, 6 to 15 %", _doser, ("fuel_meter",), DIESEL),
    Scenario("CO2 and O2 swapped", _swap, ("swapped_columns",)),
    Scenario("CO span, 15 to 30 %, with rich points", span_error("co", 0.15, 0.3), ("co_analyser",), GASOLINE, STEADY),
    Scenario("Humidity off by 2 to 3.4 kPa, wet analysers", _wrong_humidity, ("humidity",)),
)


def _unit(s):
    factor = s.rng.choice([2.205, 3.6, 1000]) ** s.rng.choice([-1.0, 1.0])
    # A flow that is a thousand times too high is beyond its channel's limits, and is refused before any check.
    s.add_gain(s.rng.choice(["air_flow", "fuel_flow"]), (factor if factor < 100 else 1 / factor) - 1)


def _afr_for_lambda(s):
    s.rig.has_lambda_sensor = True
    s.add_gain("lambda_sensor", 13.7)


def _frozen_co2(s):
    s.rig.gains["co2"], s.rig.offsets["co2"] = -1.0, s.rng.uniform(0.03, 0.1)


FURTHER_FAULTS = (
    Scenario("A flow's unit: 2.205, 3.6 or 1000", _unit, ("units",)),
    Scenario("AFR for lambda", _afr_for_lambda, ("units",)),
    Scenario("CO2 stuck at one level", _frozen_co2, ("co2_analyser",), DIESEL),
    Scenario("Step of O2, 6 to 10 %", step("o2"), ("o2_analyser",), LEAN),
    Scenario("Drift of the fuel meter, 5 to 8 %", drift("fuel_flow"), ("fuel_meter",)),
    Scenario("That humidity, with an H2O analyser", together(_wrong_humidity, _with_h2o), ("humidity",)),
    Scenario("H2O span, 12 to 20 %", together(_with_h2o, span_error("h2o", 0.12, 0.2)), ("h2o_analyser",)),
    Scenario(
        "Lambda sensor, 6 to 15 %",
        together(sets(has_lambda_sensor=True), span_error("lambda_sensor", 0.06, 0.15)),
        ("lambda_sensor",),
    ),
    Scenario(
        "Exhaust meter, 6 to 15 %",
        together(sets(has_exhaust_meter=True), span_error("exhaust_flow", 0.06, 0.15)),
        ("exhaust_meter",),
    ),
    Scenario(
        "Air meter, 6 to 15 %, without CO and THC",
        together(lambda s: s.without("co", "thc"), span_error("air_flow", 0.06, 0.15)),
        ("air_meter",),
    ),
)


def wrong_basis(s):
    gases = ("co2",) if s.rng.random() < 0.5 else ("co2", "o2", "co")
    s.rig.declared_bases = {gas: "dry" if s.rig.bases[gas] == "wet" else "wet" for gas in gases if gas in s.rig.bases}


def _wrong_fuel(s):
    s.rig.fuel, s.declared_fuel = s.rng.choice(_WRONG_FUELS[s.rig.engine])


def _co2_zero(s):
    mean_co2 = engine.simulate(s.rig, s.cycle).filter(like="co2_").to_numpy().mean() / 100
    s.rig.offsets["co2"] = s.either_way(0.06, 0.15) * mean_co2


def _o2_zero(s):
    """Upward at lambda 1, where a reading below zero is a bad cell."""
    offset = s.either_way(0.006, 0.015)
    s.rig.offsets["o2"] = abs(offset) if s.rig.engine == "gasoline" else offset


def constant_faults(low, high, accuracy=None):
    """One gain or leak of this size. At lambda 1 there is too little O2 to show a span error, so that is left out."""

    def configured(s):
        if accuracy:
            s.configure(("air_flow", "fuel_flow", "co2", "o2"), accuracy=accuracy)

    plants = {
        "CO2 span": (span_error("co2", low, high), "co2_analyser", ALL),
        "O2 span, lean": (span_error("o2", low, high), "o2_analyser", LEAN),
        "Air meter": (span_error("air_flow", low, high), "air_meter", ALL),
        "Fuel meter": (span_error("fuel_flow", low, high), "fuel_meter", ALL),
        "Sample leak": (sets(leak=(low, high)), "sample_leak", ALL),
    }
    return tuple(
        Scenario(name, together(plant, configured), (cause,), engines)
        for name, (plant, cause, engines) in plants.items()
    )


LARGE_FAULTS = (
    *constant_faults(0.06, 0.15),
    Scenario("CO2 zero", _co2_zero, ("co2_analyser",)),
    Scenario("O2 zero", _o2_zero, ("o2_analyser",)),
    Scenario("Wet or dry", wrong_basis, ("basis",)),
    Scenario("Wrong fuel", _wrong_fuel, ("fuel",)),
)
GROUPS = {
    "Sound rigs": SOUND,
    "Cold starts": (COLD_START,),
    "Faults that vary, or come in twos": VARYING_FAULTS,
    "Further faults": FURTHER_FAULTS,
    "One constant fault of 6 to 15 %": LARGE_FAULTS,
    "One constant fault of 4 %": constant_faults(0.04, 0.04),
    "One constant fault of 3 %, with accuracies of 0.5 %": constant_faults(0.03, 0.03, "0.5 %"),
}
