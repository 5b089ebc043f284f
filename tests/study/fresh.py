"""Further rigs, faults and damage, which were written without sight of the methods and first run when those stood."""

import numpy as np

from tests.study.damage import stretch
from tests.study.real_scenarios import (
    ANY,
    BOTH_ANALYSERS,
    COMMON,
    DIESELS,
    LAMBDA_1,
    LEAN,
    MOVING,
    ROAD,
    STEADY,
    off_by,
    unmodelled,
)
from tests.study.scenarios import Scenario, drift, sets, together, wrong_basis
from tests.study.setup import column_of, real_setup
from tests.study.weeks import Weeks, step
from tests.support import engine

_RATE_HZ = 5


def _burning(fuel, carbons):
    def plant(s):
        s.rig.fuel, s.rig.carbons_per_molecule, s.declared_fuel = fuel, carbons, fuel

    return plant


def _generator_set(s):
    """Load is thrown on and off at one speed."""
    loads = s.rng.choice([0, 0.25, 0.5, 0.75, 1], 24)
    s.cycle = engine.steps(loads, s.rng.uniform(12, 40, 24), _RATE_HZ, ramp_s=0.4)


def _slow_ramps(s):
    time_s = np.arange(600 * _RATE_HZ) / _RATE_HZ
    speed, load = (np.interp(time_s, np.linspace(0, 600, 7), s.rng.uniform(0.05, 1, 7)) for _ in range(2))
    s.cycle = engine.Cycle(time_s, speed, load)


def _stop_start(s):
    running = 1.0
    for start_s in np.arange(60, s.cycle.time_s[-1] - 60, 110):
        s.cycle = engine.with_stop(s.cycle, start_s, s.rng.uniform(8, 35))
        running = running * s.cycle.running
    s.cycle.running = running


def _marine(s):
    """A slow two-stroke diesel on its propeller's curve. It scavenges with air alone."""
    s.rig.size, s.rig.speeds_rpm, s.rig.turbo_lag_s, s.keys["strokes"] = 80, (30, 110), 8, "2"
    s.cycle = engine.steps([1, 0.83, 0.63, 0.4], 150, _RATE_HZ, [1, 0.87, 0.72, 0.5], ramp_s=20)


def _long_line(s):
    more_s = s.rng.uniform(12, 18)
    s.rig.delays_s = {gas: delay_s + more_s for gas, delay_s in s.rig.delays_s.items()}


def _two_benches(s):
    """An FTIR reads hot gas, and O2 is read dry at the end of a longer line."""
    s.rig.bases = dict.fromkeys(("co2", "co", "thc", "nox", "h2o"), "wet") | {"o2": "dry"}
    s.rig.delays_s["o2"] += s.rng.uniform(5, 9)
    s.rig.is_paramagnetic = True


def _late_fuel_meter(s):
    s.rig.fuel_lag_s, s.rig.delays_s["fuel_flow"] = s.rng.uniform(1, 2), s.rng.uniform(0.5, 2)


def _five_seconds_a_row(s):
    s.edits.append(lambda log: log[::5])


def _short_log(s):
    s.edits.append(lambda log: log[60:200])


def _lambda_sensor_alone(s):
    s.rig.bases, s.rig.has_lambda_sensor = {}, True


def _regeneration(s):
    share, start = s.rng.uniform(0.08, 0.15), s.rng.uniform(0.2, 0.5)
    s.rig.doser, s.rig.is_doser_metered = lambda at: share * ((at.time > start) & (at.time < start + 0.3)), True


def _four_stroking(s):
    """At light load, a two-stroke fires only now and then."""
    s.rig.short_circuit = lambda at: 0.22 + 0.25 * (1 - at.load) ** 4


def _light_off(s):
    start = s.rng.uniform(0.2, 0.5)
    s.rig.unburnt = lambda at: np.interp(at.time, [start, start + 0.08], [1.5, 0.03])


def _scr_starts(s):
    start = s.rng.uniform(0.2, 0.5)
    s.rig.nox = lambda at: 0.04 + 0.96 * np.exp(-np.maximum(at.time - start, 0) / 0.04)


SOUND = (
    Scenario("Propane on the road", _burning("propane", 3), (), ("gasoline", "catalyst_gas"), ROAD),
    Scenario("E85 on the road", _burning("e85", 2.3), (), ("gasoline", "catalyst_gasoline"), ROAD),
    Scenario("Dual fuel and ammonia on the road", sets(), (), ("dual_fuel", "ammonia"), ROAD),
    Scenario("Generator set with load steps", _generator_set, (), (*LEAN, "catalyst_gas"), ROAD),
    Scenario("Slow ramps that never settle", _slow_ramps, (), COMMON, ROAD),
    Scenario("Stop-start", _stop_start, (), COMMON, ROAD),
    Scenario("Marine two-stroke diesel", _marine, (), ("diesel",), ROAD),
    Scenario("A sample line of 16 to 28 s", _long_line, (), COMMON, ANY),
    Scenario("An FTIR, and dry O2 on a longer line", _two_benches, (), COMMON, ANY),
    Scenario("A fuel meter that is 2 to 4 s late", _late_fuel_meter, (), COMMON, MOVING),
    Scenario("One row in five seconds", _five_seconds_a_row, (), COMMON, ANY),
    Scenario("A log of 140 s", _short_log, (), COMMON, ANY),
    Scenario("A lambda sensor, and no analyser", _lambda_sensor_alone, (), COMMON, MOVING),
    Scenario("Urea and blow-by on the road", sets(urea=(0.03, 0.06), blow_by=(0.004, 0.008)), (), DIESELS, ROAD),
    Scenario("A filter is regenerated with metered fuel", _regeneration, (), ("diesel",), ANY),
    Scenario("Two-stroke that misfires at light load", _four_stroking, (), ("two_stroke",), STEADY),
    Scenario("A catalyst lights off", _light_off, (), ("diesel", "gasoline", "gas"), ANY),
)


def _co2_zero(s):
    s.rig.offsets["co2"] = (
        s.either_way(0.04, 0.1) * engine.simulate(s.rig, s.cycle).filter(like="co2_").mean().max() / 100
    )


def _chiller_warms(s):
    s.all_on("chilled")
    start, highest_c = s.rng.uniform(0.2, 0.5), s.rng.uniform(32, 40)
    s.rig.chiller_c = lambda at: np.interp(at.time, [start, start + 0.2], [4, highest_c])


def _no_delay_configured(s):
    _long_line(s)
    s.configure(s.rig.bases, delay="2 s")


_LEAK = sets(leak=(0.03, 0.1))
KNOWN_FAULTS = (
    Scenario(
        "Air meter of a dual-fuel engine or a turbine",
        off_by("air_flow"),
        ("air_meter",),
        ("dual_fuel", "turbine"),
        ANY,
    ),
    Scenario("CO2 span on a generator set", together(_generator_set, off_by("co2")), ("co2_analyser",), LEAN, ROAD),
    Scenario("Fuel meter on slow ramps", together(_slow_ramps, off_by("fuel_flow")), ("fuel_meter",), COMMON, ROAD),
    Scenario(
        "Fuel meter of a marine diesel", together(_marine, off_by("fuel_flow")), ("fuel_meter",), ("diesel",), ROAD
    ),
    Scenario("Air meter with stop-start", together(_stop_start, off_by("air_flow")), ("air_meter",), COMMON, ROAD),
    Scenario("Leak in a long line", together(_long_line, _LEAK), ("sample_leak",), COMMON, ANY),
    Scenario("O2 span beside an FTIR", together(_two_benches, off_by("o2")), ("o2_analyser",), LEAN, ANY),
    Scenario("CO2 zero", _co2_zero, ("co2_analyser",), COMMON, ANY),
    Scenario("CO2 drifts by 5 to 8 % on a transient", drift("co2"), ("co2_analyser",), COMMON, MOVING),
    Scenario("Wet or dry, on a transient", wrong_basis, ("basis",), COMMON, MOVING),
    Scenario("A chiller that warms up during the log", _chiller_warms, ("chiller",), COMMON, ANY),
    Scenario("Configured delay 14 to 26 s too short", _no_delay_configured, ("delay",), COMMON, MOVING),
)


def _edits(change):
    """`change` alters the columns of a log in place, given the generator."""

    def plant(s):
        def edit(log):
            change(log, s.rng)
            return log

        s.edits.append(edit)

    return plant


def _nitrogen_leaks_in(log, rng):
    gases = [column for column in log if column.endswith("[%]") and not column.startswith("intake")]
    log[gases] *= 1 - rng.uniform(0.05, 0.12)


def _span_gas_leaks_in(log, rng):
    _nitrogen_leaks_in(log, rng)
    log[column_of(log, "co2")] += 1.2


def _o2_sees_co2(log, rng):
    log[column_of(log, "o2")] += rng.uniform(0.06, 0.12) * log[column_of(log, "co2")]


def _another_cell(log, rng):
    """The bench is switched to another engine for a while."""
    rows = stretch(log, rng)
    for gas, percent in {"co2": 6.5, "o2": 12.0}.items():
        log.loc[rows, column_of(log, gas)] = percent * rng.normal(1, 0.003, rows.sum())


def _air_saturates(log, rng):
    air_kg_h = log["air_flow [kg/h]"]
    knee_kg_h = air_kg_h.quantile(rng.uniform(0.5, 0.7))
    log[air_kg_h.name] = np.minimum(air_kg_h, knee_kg_h + 0.5 * (air_kg_h - knee_kg_h))


def _co2_cycles(s):
    size, turns = s.rng.uniform(0.05, 0.09), s.rng.uniform(2, 5)
    s.add_gain("co2", lambda at: size * np.sin(2 * np.pi * turns * at.time))


def _fuel_from_a_map(s):
    size = s.either_way(0.1, 0.2)
    s.add_gain("fuel_flow", lambda at: size * (at.speed - 0.4 + np.cos(5 * at.load) / 3))


def _one_wrong_delay(s):
    s.configure(["o2"], delay=f"{s.rig.delays_s['o2'] + s.rng.uniform(8, 14):.0f} s")


def _pump_falters(s):
    more_s, start = s.rng.uniform(10, 20), s.rng.uniform(0.3, 0.7)
    s.rig.delays_s = {
        gas: lambda at, first=first: first + np.interp(at.time, [start, start + 0.05], [0, more_s])
        for gas, first in s.rig.delays_s.items()
    }


def _thc_as_propane(s):
    """A reading in molecules of propane is taken for carbon atoms."""
    s.add_gain("thc", -2 / 3)


_SAMPLE = ("sample_leak", *BOTH_ANALYSERS)
UNMODELLED_FAULTS = (
    unmodelled("Nitrogen leaks into the sample", _edits(_nitrogen_leaks_in), _SAMPLE),
    unmodelled("Span gas leaks into the sample", _edits(_span_gas_leaks_in), _SAMPLE),
    unmodelled("The O2 analyser responds to CO2", _edits(_o2_sees_co2), ("o2_analyser",), LEAN),
    unmodelled("The bench samples another engine for a while", _edits(_another_cell), _SAMPLE, (*LAMBDA_1, "diesel")),
    unmodelled("The air meter saturates", _edits(_air_saturates), ("air_meter",)),
    unmodelled("CO2 follows the room's thermostat", _co2_cycles, ("co2_analyser",)),
    unmodelled("Fuel flow from a control unit's map", _fuel_from_a_map, ("fuel_meter",)),
    unmodelled("Only O2 has a wrong delay", _one_wrong_delay, ("delay", "o2_analyser"), styles=MOVING),
    unmodelled("The sample pump falters, and the delay steps", _pump_falters, ("delay",), styles=MOVING),
    unmodelled(
        "A two-stroke's THC is logged as propane",
        _thc_as_propane,
        ("thc_analyser", "unburnt_fuel"),
        ("two_stroke",),
        STEADY,
    ),
)


def _on(kind):
    """Another engine, on the same programme and with the same meters."""

    def plant(s):
        other = real_setup(s.rng, kind, "modes")
        s.rig, s.declared_fuel, s.keys, s.label = other.rig, other.declared_fuel, other.keys, f"{kind} for {s.label}"

    return plant


def _set_speed_is_logged(s):
    s.edits.append(lambda log: log.assign(**{"speed [rpm]": round(log["speed [rpm]"].mean())}))


def _motored(s):
    s.cycle.load[(s.cycle.time_s > 150) & (s.cycle.time_s < 260)] = -0.6


UNDAMAGED = (
    Scenario("Generator set that logs its set speed", together(_on("gas"), _generator_set, _set_speed_is_logged)),
    Scenario("Marine two-stroke diesel", together(_on("diesel"), _marine)),
    Scenario("Gas turbine", _on("turbine")),
    Scenario("Dual fuel", _on("dual_fuel")),
    Scenario("Stop-start", _stop_start),
    Scenario("Slow ramps", _slow_ramps),
    Scenario("Motored for two minutes", _motored),
    Scenario("A catalyst lights off", _light_off),
    Scenario("An SCR catalyst starts to convert", together(_on("diesel"), _scr_starts)),
)


def _repaired(rng):
    return np.concatenate([step(rng)[:4], np.zeros(3)])


def _new_camshaft(rng, rig):
    size = rng.choice([-1, 1]) * rng.uniform(0.04, 0.08)
    return {"breathing": lambda at: 1 + size * (at.speed - 0.2)}


WEEKS = (
    Weeks(
        "Step, with road cycles and catalysts",
        step,
        None,
        ("catalyst_gas", "diesel", "catalyst_gasoline"),
        ("road", "steady", "map"),
    ),
    Weeks("Step that is repaired after four nights", _repaired),
    Weeks("Step, and a new camshaft", step, _new_camshaft),
)
