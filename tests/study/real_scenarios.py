"""Scenarios on rigs with real dynamics: sound ones, faults that the diagnosis knows, and faults that it does not."""

import numpy as np

from tests.simulator.real_rigs import SAMPLED_GASES
from tests.study.scenarios import Scenario, cold_start, low_load_leak, sets, step, together
from tests.study.setup import column_of
from tests.support import engine

DIESELS = ("diesel", "egr_diesel")
LEAN = (*DIESELS, "gas")
LAMBDA_1 = ("gasoline", "catalyst_gas")
COMMON = (*LEAN, *LAMBDA_1)
ALL = (*COMMON, "two_stroke")
ROAD, MOVING, STEADY = ("road",), ("road", "transient"), ("modes", "steady", "map")
ANY = (*MOVING, "modes", "steady")
_MAJOR_GASES = ("co2", "o2", "co")


def _humid_day(s):
    s.all_on("wet")
    s.rig.vapour_kpa, s.rig.intake_temp_k = s.rng.uniform(3.3, 4.5), s.rng.uniform(300, 310)
    s.rig.is_cooler_drained = True


def _slow_analysers(s):
    s.rig.read_every_s = dict.fromkeys(s.rig.bases, s.rng.choice([10, 20]))


def _in_own_file(s):
    s.companion = tuple(s.rig.bases)


def _range_switching(s):
    """Each range has its own calibration."""

    def edit(log):
        for gas in ("co2", "o2"):
            reading = log[column_of(log, gas)]
            log[reading.name] = reading * (1 + s.rng.uniform(-0.005, 0.005) * (reading < 5))
        return log

    s.edits.append(edit)


def _coarse_rounding(s):
    def edit(log):
        for channel in ("air_flow", "fuel_flow", "co2", "o2"):
            reading = log[column_of(log, channel)]
            log[reading.name] = reading.round(1 if channel in s.rig.bases else 2 - int(np.log10(reading.max())))
        return log

    s.edits.append(edit)


def _scattering_meters(s):
    s.rig.scatter = {"air_flow": 0.008, "fuel_flow": 0.005}
    s.rig.zero_scatter = {"air_flow": 0.2 * s.rig.size, "fuel_flow": 0.01 * s.rig.size}


def _right_delays(s):
    for gas in s.rig.bases:
        s.configure([gas], delay=f"{s.rig.delays_s[gas] + 0.7 * s.rig.lags_s[gas] + 0.5:.1f} s")


def engine_stop(s):
    s.cycle = engine.with_stop(s.cycle, s.rng.uniform(0.3, 0.6) * s.cycle.time_s[-1], s.rng.uniform(20, 60))


def no_air_meter(s):
    s.dropped.append("air_flow [kg/h]")
    s.rig.has_exhaust_meter = False
    s.label += ", no air meter"


SOUND = (
    Scenario("Diesel on the road", sets(), (), DIESELS, ROAD),
    Scenario("Gasoline on the road", sets(), (), ("gasoline", "catalyst_gasoline"), ROAD),
    Scenario("Lean hydrogen on the road", sets(), (), ("hydrogen",), ROAD),
    Scenario("Gas engine behind a catalyst, on the road", sets(), (), ("catalyst_gas",), ROAD),
    Scenario("Random transients", sets(), (), (*COMMON, "dual_fuel"), ("transient",)),
    Scenario("Two-stroke", sets(), (), ("two_stroke",), (*STEADY, "transient")),
    Scenario("Two-stroke without THC", lambda s: s.without("thc"), (), ("two_stroke",), STEADY),
    Scenario("Humid day, with a draining charge-air cooler", _humid_day, (), ("diesel",), ANY),
    Scenario("Steady EGR diesel", sets(), (), ("egr_diesel",), STEADY),
    Scenario("Steady dual fuel", sets(), (), ("dual_fuel",), STEADY),
    Scenario("Steady hydrogen", sets(), (), ("hydrogen",), STEADY),
    Scenario("Steady behind a catalyst", sets(), (), ("catalyst_gas", "catalyst_gasoline"), STEADY),
    Scenario("Steady gas turbine", sets(), (), ("turbine",), STEADY),
    Scenario("Range switching", _range_switching, (), COMMON, ANY),
    Scenario("Coarse rounding", _coarse_rounding, (), COMMON, ANY),
    Scenario("Analysers read every 10 or 20 s, and held", _slow_analysers, (), COMMON, ANY),
    Scenario("Those analysers in a file of their own", together(_slow_analysers, _in_own_file), (), COMMON, ANY),
    Scenario("Meters that scatter", _scattering_meters, (), COMMON, ANY),
    Scenario("Delays configured rightly", _right_delays, (), COMMON, ANY),
    Scenario("The engine stops for a while", engine_stop, (), COMMON, ANY),
    Scenario("No air meter", no_air_meter, (), COMMON, ANY),
    Scenario("Cold start, dry analysers", together(cold_start, lambda s: s.all_on("dry")), (), COMMON, ANY),
    Scenario("Cold start, wet analysers", cold_start, (), COMMON, ANY),
)


def off_by(channel, low=0.03, high=0.1):
    """In place of the instrument's calibration error."""

    def plant(s):
        s.rig.gains[channel] = s.either_way(low, high)

    return plant


def _air_offset(s):
    """As a share of the mean flow, but never so low that it takes over half of the idle flow."""
    air_kg_h = engine.simulate(s.rig, s.cycle)["air_flow [kg/h]"]
    offset_kg_h = s.either_way(0.03, 0.1) * air_kg_h.mean()
    s.rig.offsets["air_flow"] = offset_kg_h if offset_kg_h > -0.5 * air_kg_h.min() else -offset_kg_h


KNOWN_FAULTS = (
    Scenario("CO2 span", off_by("co2"), ("co2_analyser",), ALL, ANY),
    Scenario("O2 span, lean", off_by("o2"), ("o2_analyser",), LEAN, ANY),
    Scenario("Air meter", off_by("air_flow"), ("air_meter",), ALL, ANY),
    Scenario("Fuel meter", off_by("fuel_flow"), ("fuel_meter",), ALL, ANY),
    Scenario("Sample leak", sets(leak=(0.03, 0.1)), ("sample_leak",), ALL, ANY),
    Scenario("Air meter's zero, with scatter", together(_air_offset, _scattering_meters), ("air_meter",), COMMON, ANY),
    Scenario("Step of CO2, 6 to 10 %", step("co2"), ("co2_analyser",), COMMON, ANY),
    Scenario("Step of air, 6 to 10 %", step("air_flow"), ("air_meter",), COMMON, ANY),
    Scenario(
        "Lambda sensor",
        together(sets(has_lambda_sensor=True), off_by("lambda_sensor")),
        ("lambda_sensor",),
        COMMON,
        ANY,
    ),
    Scenario(
        "Exhaust meter", together(sets(has_exhaust_meter=True), off_by("exhaust_flow")), ("exhaust_meter",), COMMON, ANY
    ),
)


def _warm_chiller(s):
    s.all_on("chilled")
    s.rig.chiller_c = s.rng.uniform(28, 39)


def _wrong_delay(s):
    delay_s = s.rig.delays_s["co2"] + s.rng.uniform(8, 14)
    s.configure(s.rig.bases, delay=f"{delay_s:.0f} s")


def _with_no_and_no2(s):
    s.rig.bases |= {"no": "wet", "no2": "wet"}


RIG_FAULTS = (
    Scenario("Chiller at a dew point of 28 to 39 degC", _warm_chiller, ("chiller",), COMMON, ANY),
    Scenario("Configured delay 8 to 14 s too long", _wrong_delay, ("delay",), COMMON, MOVING),
    Scenario(
        "NOx span, 8 to 10 %, beside NO and NO2",
        together(_with_no_and_no2, off_by("nox", 0.08, 0.1)),
        ("nox_analyser",),
        LEAN,
        ANY,
    ),
    Scenario(
        "NOx converter of 67 %, beside NO and NO2",
        together(_with_no_and_no2, sets(converter=0.67)),
        ("nox_analyser",),
        LEAN,
        ANY,
    ),
    Scenario("Exhaust leak that sucks air at low load", low_load_leak, ("sample_leak",), COMMON, ANY),
)


def _bent_co2(s):
    """The linearisation is lost: right at zero and at the span point, and off in between."""
    bend = s.either_way(0.08, 0.16)

    def edit(log):
        reading = log[column_of(log, "co2")]
        return log.assign(**{reading.name: reading * (1 + bend * (1 - reading / 16))})

    s.edits.append(edit)


def _sample_pressure(s):
    """Every analyser reads in proportion to its cell's pressure."""
    size = s.either_way(0.04, 0.09)
    for gas in s.rig.bases:
        s.add_gain(gas, size)


def _back_pressure(s):
    size = s.rng.uniform(0.05, 0.1)
    for gas in _MAJOR_GASES:
        s.add_gain(gas, lambda at: size * at.air**2)


def _pulsation(s):
    size, speed = s.rng.uniform(0.1, 0.25), s.rng.uniform(0.3, 0.7)
    s.add_gain("air_flow", lambda at: size * np.exp(-(((at.speed - speed) / 0.15) ** 2)))


def _clogged_filter(s):
    lag_s = s.rng.uniform(12, 30)
    s.rig.lags_s = dict.fromkeys(SAMPLED_GASES, lag_s)


def _growing_delay(s):
    more_s = s.rng.uniform(10, 25)
    s.rig.delays_s = {gas: lambda at, first=first: first + more_s * at.time for gas, first in s.rig.delays_s.items()}


def _unseen_misfire(s):
    s.without("thc")
    s.rig.short_circuit = s.rng.uniform(0.08, 0.2)


def _wandering_fuel_meter(s):
    s.rig.scatter["fuel_flow"] = s.rng.uniform(0.05, 0.1)


def _water_in_the_line(s):
    s.all_on("wet")
    s.rig.condensed = s.rng.uniform(0.35, 0.65)


def _leak_at_times(s):
    size, period = s.rng.uniform(0.1, 0.25), s.rng.uniform(0.15, 0.3)
    s.rig.leak = lambda at: size * (at.time % period < 0.3 * period)


def unmodelled(name, plant, causes, engines=COMMON, styles=ANY):
    """`causes` are the words that would lead an engineer to the fault; any other blames something sound."""
    return Scenario(name, plant, causes, engines, styles, is_modelled=False)


BOTH_ANALYSERS = ("co2_analyser", "o2_analyser")
UNMODELLED_FAULTS = (
    unmodelled("CO2 analyser that is not linear", _bent_co2, ("co2_analyser",), LEAN),
    unmodelled("Sample pressure moves every analyser by 4 to 9 %", _sample_pressure, BOTH_ANALYSERS),
    unmodelled("Back pressure moves the analysers at high flow", _back_pressure, BOTH_ANALYSERS),
    unmodelled("Pulsation misleads the air meter at one speed", _pulsation, ("air_meter",)),
    unmodelled("Clogged filter: the analysers lag by 12 to 30 s", _clogged_filter, ("delay",)),
    unmodelled("Delay that grows by 10 to 25 s", _growing_delay, ("delay",), styles=MOVING),
    unmodelled("8 to 20 % misfire, without THC", _unseen_misfire, ("unburnt_fuel",), ("gasoline", "gas")),
    unmodelled("Bubbles make the fuel meter wander by 5 to 10 %", _wandering_fuel_meter, ("fuel_meter",)),
    unmodelled("A cold line takes half the water from wet analysers", _water_in_the_line, ("basis", "chiller")),
    unmodelled("A leak that comes and goes", _leak_at_times, ("sample_leak",)),
)
