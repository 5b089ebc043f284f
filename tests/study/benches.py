"""Two benches and second readings of NOx: whether a sound rig is left alone, and a fault seen and placed."""

from itertools import product

import numpy as np

from tests.simulator.two_benches import add_catalyst, add_nox_sensor
from tests.study.framework import in_turn, name_key
from tests.study.real_scenarios import ANY, LEAN, MOVING, engine_stop, no_air_meter, off_by
from tests.study.scenarios import Scenario, cold_start, sets, step, together
from tests.study.setup import column_of, real_setup
from tests.study.single_logs import record_of
from tests.support import engine

SCR = ("diesel", "egr_diesel")
THREE_WAY = ("gasoline", "stoichiometric_gas")
EVERY = (*LEAN, *THREE_WAY)
_LEAKS = ("sample_leak", "tailpipe_sample_leak")
_METERS = ("air_meter", "fuel_meter")
_NOX_CHECKS = ("nox_sum", "nox_sensor", "tailpipe_nox_sensor", "bench_nox", "nox_ammonia")


def behind(kind=None, **fields):
    """The engine's usual catalyst unless `kind` names one, with these of its fields set."""

    def plant(s):
        usual = {"diesel": "scr", "hydrogen": "scr", "gas": "oxidation"}.get(s.rig.engine, "three_way")
        add_catalyst(s.rig, s.rng, kind or usual)
        for name, value in fields.items():
            setattr(s.rig.catalyst, name, s.rng.uniform(*value) if isinstance(value, tuple) else value)

    return plant


def parts_apart(s):
    basis = str(s.rng.choice(["wet", "dry"]))
    s.rig.bases |= {"nox": str(s.rng.choice([basis, "wet"])), "no": basis, "no2": basis}


def _no2_as_difference(s):
    """The bench has one detector for NOx and one for NO, and writes whole ppm."""
    s.rig.bases |= {"nox": "wet", "no": "wet"}

    def edit(log):
        nox, no = (log[column_of(log, gas)].round(4) for gas in ("nox", "no"))
        return log.assign(**{nox.name: nox, no.name: no, "no2_wet [%]": (nox - no).clip(0).round(4)})

    s.edits.append(edit)


def _sensors(s):
    add_nox_sensor(s.rig, s.rng)
    add_nox_sensor(s.rig, s.rng, "tailpipe_nox_sensor")


def plain_sensor(s):
    add_nox_sensor(s.rig, s.rng)


def _calibrated_sensor(s):
    """Its accuracy is stated, as is the engine's share of NO2."""
    add_nox_sensor(s.rig, s.rng, accuracy=0.03)
    s.configure(["nox_sensor"], accuracy="3 %")
    s.keys["no2_share"] = '"30 %"' if s.rig.engine == "gas" else '"15 %"'


def _few_tailpipe_gases(s):
    kept = ("nox", "co2") if s.rng.random() < 0.5 else ("nox", "o2")
    s.rig.tailpipe_bases = {gas: basis for gas, basis in s.rig.tailpipe_bases.items() if gas in kept}


def _dosing_stops(s):
    s.rig.has_urea_meter, until = True, s.rng.uniform(0.2, 0.7)
    s.rig.catalyst.ammonia_ratio = lambda at: 1.0 * (at.time < until)


def _tailpipe_purge(s):
    """The second bench alone is flushed with air for a minute."""
    start_s = s.rng.uniform(0.2, 0.7) * s.cycle.time_s[-1]

    def edit(log):
        is_purged = log["time [s]"].between(start_s, start_s + 60)
        for gas in s.rig.tailpipe_bases:
            log.loc[is_purged, column_of(log, f"tailpipe_{gas}")] = {"co2": 0.04, "o2": 20.9}.get(gas, 0.0)
        return log

    s.edits.append(edit)


def _slow_tailpipe(s):
    s.rig.read_every_s = {f"tailpipe_{gas}": 10 for gas in s.rig.tailpipe_bases}


def _sound(name, *plants, engines=EVERY, styles=ANY):
    return Scenario(name, together(*plants), (), engines, styles)


SOUND = (
    _sound("SCR", behind(), engines=SCR),
    _sound("SCR, with NO, NO2 and two sensors", behind(), parts_apart, _sensors, engines=SCR),
    _sound("SCR from cold", behind(start_k=300.0), _sensors, engines=SCR),
    _sound("Water condenses ahead of wet analysers", behind(start_k=300.0), cold_start, parts_apart),
    _sound("SCR that slips", behind(ammonia_ratio=(1.2, 1.6)), _sensors, engines=SCR),
    _sound("SCR whose dosing stops", behind(first_filling=0.8), _dosing_stops, engines=SCR),
    _sound("SCR on hydrogen", behind(), engines=("hydrogen",)),
    _sound("Oxidation catalyst", behind("oxidation"), _sensors, engines=LEAN),
    _sound("NOx adsorber from cold", behind("oxidation", start_k=300.0, nox_store=(0.005, 0.02)), engines=SCR),
    _sound("Three-way catalyst", behind(), engines=THREE_WAY),
    _sound("Three-way catalyst from cold, with sensors", behind(start_k=300.0), _sensors, engines=THREE_WAY),
    _sound("NO2 written as NOx less NO", behind(), _no2_as_difference, engines=LEAN),
    _sound("A calibrated sensor", behind(), _calibrated_sensor, engines=LEAN),
    _sound("Two gases at the tailpipe", behind(), _few_tailpipe_gases),
    _sound("No air meter", behind(), no_air_meter),
    _sound("The engine stops for a while", behind(), _sensors, engine_stop),
    _sound("The second bench is purged", behind(), _tailpipe_purge),
    _sound("The second bench is read every 10 s", behind(), _slow_tailpipe),
)


def _nox(name, *plants, channel="nox", engines=LEAN):
    return Scenario(name, together(*plants, off_by(channel, 0.08, 0.08)), (f"{channel}_analyser",), engines, ANY)


NOX_ERRORS = (
    _nox("NOx, beside NO and NO2", parts_apart),
    _nox("NO, beside NOx and NO2", parts_apart, channel="no"),
    _nox("NOx, beside a calibrated sensor", _calibrated_sensor),
    _nox("NOx, beside NO, NO2 and that sensor", parts_apart, _calibrated_sensor),
    _nox("NOx, ahead of an oxidation catalyst", behind("oxidation")),
    _nox("Tailpipe NOx, behind that catalyst", behind("oxidation"), channel="tailpipe_nox"),
    _nox("NOx, beside a sensor of 10 %", plain_sensor),
)


def _leak(name, line, *plants):
    leak = sets(**{line.removesuffix("sample_leak") + "leak": 0.06})
    return Scenario(name, together(behind(), *plants, leak), (line,), EVERY, ANY)


LEAKS = (
    _leak("First line", "sample_leak"),
    _leak("Tailpipe line", "tailpipe_sample_leak"),
    _leak("First line, no air meter", "sample_leak", no_air_meter),
    _leak("Tailpipe line, no air meter", "tailpipe_sample_leak", no_air_meter),
)


def _wrong_tailpipe_basis(s):
    major = [gas for gas in ("co2", "o2", "co") if gas in s.rig.tailpipe_bases]
    true, declared = s.rng.permutation(["wet", "dry"]).tolist()
    s.rig.tailpipe_bases |= dict.fromkeys(major, true)
    s.rig.declared_bases = {f"tailpipe_{gas}": declared for gas in major}


def _long_modes(s):
    s.cycle = engine.eight_modes(5, hold_s=240)


def _urea_meter_reads_low(s):
    s.rig.has_urea_meter, s.rig.gains["urea_flow"] = True, -0.5


def _lean_meter(s):
    """The error that a leak would imitate."""
    s.rig.gains["air_flow"] = -0.06


def _regeneration(s):
    soot, start = s.rng.uniform(0.05, 0.2), s.rng.uniform(0.1, 0.5)
    s.rig.catalyst.soot = lambda at: soot * (at.time > start) * (at.time < start + 0.4)


def _clogged_tailpipe_filter(s):
    s.rig.lags_s |= {f"tailpipe_{gas}": s.rng.uniform(12, 30) for gas in s.rig.tailpipe_bases}


def _tailpipe_sample_pressure(s):
    size = s.either_way(0.04, 0.09)
    for gas in s.rig.tailpipe_bases:
        s.add_gain(f"tailpipe_{gas}", size)


def _bent_nox(s):
    bend = s.either_way(0.15, 0.3)
    s.add_gain("nox", lambda at: bend * at.load**2)


def _other(name, plants, causes, engines=EVERY, styles=ANY, is_modelled=True):
    return Scenario(name, together(behind(), *plants), causes, engines, styles, is_modelled=is_modelled)


_TAILPIPE_ANALYSERS = ("tailpipe_co2_analyser", "tailpipe_o2_analyser")
OTHER_FAULTS = (
    _other("Air meter 6 % low", [_lean_meter], ("air_meter",)),
    _other("First CO2, 4 to 10 %", [off_by("co2", 0.04)], ("co2_analyser",)),
    _other("Tailpipe CO2, 4 to 10 %", [off_by("tailpipe_co2", 0.04)], ("tailpipe_co2_analyser",)),
    _other("Tailpipe O2, 4 to 10 %", [off_by("tailpipe_o2", 0.04)], ("tailpipe_o2_analyser",), LEAN),
    _other("The tailpipe's basis", [_wrong_tailpipe_basis], ("basis",)),
    _other("Leak beside sensors", [_calibrated_sensor, sets(leak=(0.08, 0.15))], ("sample_leak",), LEAN),
    _other("Converter of 50 %", [parts_apart, sets(converter=0.5)], ("nox_analyser",), LEAN),
    _other("Sensor, 20 to 30 %", [parts_apart, plain_sensor, off_by("nox_sensor", 0.2, 0.3)], ("nox_sensor",), LEAN),
    _other("Urea meter reads half", [_urea_meter_reads_low], ("urea_meter",), SCR),
    _other("The same, over 32 minutes", [_urea_meter_reads_low, _long_modes], ("urea_meter",), SCR, ("modes",)),
    _other("No model: a filter regenerates", [_regeneration], (), SCR, is_modelled=False),
    _other("No model: the tailpipe's filter is clogged", [_clogged_tailpipe_filter], ("delay",), EVERY, MOVING, False),
    _other(
        "No model: the tailpipe's sample pressure", [_tailpipe_sample_pressure], _TAILPIPE_ANALYSERS, is_modelled=False
    ),
    _other("No model: NOx is not linear", [parts_apart, plain_sensor, _bent_nox], ("nox_analyser",), LEAN, ANY, False),
    _other("No model: NOx steps", [parts_apart, plain_sensor, step("nox")], ("nox_analyser",), LEAN, ANY, False),
)


def setup_of(scenario, number, seed):
    rng = np.random.default_rng([seed, name_key(scenario.name), number])
    setup = real_setup(rng, *in_turn(list(product(scenario.engines, scenario.styles)), scenario.name, number))
    scenario.plant(setup)
    return setup


def trial(scenario, number, seed, folder):
    """A log accuses by its `suspect`, or by a `diagnosis` that names an instrument: then all its causes count."""
    setup = setup_of(scenario, number, seed)
    record = record_of(setup, folder)
    if record.results is None:
        raise RuntimeError(f"{scenario.name} #{number}: {record.traceback or record.outcome.reason}")
    found, planted = record.results.conclusion, set(scenario.causes)
    listed = [cause.cause for cause in record.results.causes]
    accused = (
        {found.suspect} if found.suspect else set(listed) if found.diagnosis not in ("none", "unexplained") else set()
    )
    is_off = {check.check for check in record.results.checks if check.verdict in ("warn", "fail")}
    row = {
        "rig": setup.label,
        "verdict": found.verdict,
        "accuses": bool(accused),
        "seen": not is_off.isdisjoint(_NOX_CHECKS),
        "marked": "nox_g" in (found.doubtful or ""),
        "listed": bool(planted & set(listed)),
        # No log can tell the two meters apart, but with two benches it must rule out the sample lines.
        "placed": bool(accused & planted) and accused <= (set(_METERS) if planted <= set(_METERS) else planted),
        "wrong": bool(accused) and not accused & planted,
        "wrong line": not (set(_LEAKS) - planted).isdisjoint(accused),
    }
    return [
        row | {"is_miss": _is_miss(scenario, row), "remark": f"{found.verdict} {listed}: {found.diagnosis_message}"}
    ]


def _is_miss(scenario, row):
    if scenario in SOUND:
        return row["verdict"] != "pass"
    return row["wrong"] or (scenario.is_modelled and not row["seen" if scenario in NOX_ERRORS else "placed"])


def marks(*names):
    """Counts the verdicts, and these columns of the rows."""
    verdicts = ("warn", "fail")
    return lambda rows: {"logs": True} | {word: rows.verdict == word for word in verdicts} | {n: rows[n] for n in names}
