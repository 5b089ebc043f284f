"""How often the cross-checks are right, on simulated logs with planted faults: `python -m tests.study`."""

import argparse
import itertools
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.crosscheck.trends import find_trends
from schemas.tables.checks import CHECKS
from schemas.tables.logs import LOGS
from tests.support import engine

RIGHT_DIAGNOSIS = {
    "sound": "none",
    "CO2 span": "co2_analyser",
    "CO2 zero": "co2_analyser",
    "O2 span": "o2_analyser",
    "O2 zero": "o2_analyser",
    "air meter": "flow_or_leak",
    "fuel meter": "flow_or_leak",
    "sample leak": "flow_or_leak",
    "wet or dry": "basis",
    "wrong fuel": "fuel",
}
FAULTS = tuple(RIGHT_DIAGNOSIS)[1:]
# At lambda 1 the exhaust holds about 0.6 % of O2, and 6 % of that is less than the analyser's own floor.
UNSEEN = "O2 span at lambda 1"
STATED_ACCURACIES = {"air_flow": 0.02, "fuel_flow": 0.01, "co2": 0.01, "o2": 0.01, "co": 0.02, "thc": 0.05, "nox": 0.02}
STATED_ACCURACIES |= {"vapour_pressure": 0.1, "baro_pressure": 0.005}
SMALL_ERRORS = dict.fromkeys(STATED_ACCURACIES, 0.005)
_WRONG_FUELS = {  # burnt, declared
    "diesel": [("diesel", "methane"), ("diesel", "propane")],
    "gasoline": [("e85", "gasoline"), ("gasoline", "e85"), ("gasoline", "methane")],
    "gas": [("methane", "diesel"), ("methane", "propane"), ("propane", "methane")],
}


def trial(rng, fault, kind, is_transient, errors, folder):
    """One log with its own calibration errors, delays and bases, and the pipeline's verdict on it."""
    rate_hz = rng.choice([1.0, 2.0, 10.0])
    cycle = (engine.transient_cycle if is_transient else engine.steady_cycle)(rng, rate_hz)
    basis, line_s = rng.choice(["dry", "wet", "chilled"]), rng.uniform(2, 12)
    rig = engine.Rig(
        kind,
        bases={"co2": basis, "co": basis, "o2": rng.choice([basis, "dry"]), "thc": "wet", "nox": "wet"},
        gains={channel: rng.uniform(-limit, limit) for channel, limit in errors.items()},
        delays_s={gas: line_s + rng.uniform(-1, 1) for gas in engine.BASES},
        lag_s=rng.uniform(0.5, 2.5),
        noise=rng.uniform(0.5, 1.5),
    )
    declared_fuel = _plant(rng, fault, rig, cycle)
    results = engine.run(engine.simulate(rig, cycle, rng), folder, f'fuel = "{declared_fuel}"').results
    t50_s = rig.delays_s["co2"] + np.log(2) * rig.lag_s
    is_estimated = any(found.rule == "delay_estimated" and "co2" in found.message for found in results.findings)
    return {
        "planted": UNSEEN if (fault, kind) == ("O2 span", "gasoline") else fault,
        "engine": kind,
        "transient": is_transient,
        "verdict": results.conclusion.verdict,
        "diagnosis": results.conclusion.diagnosis,
        "is_right": results.conclusion.diagnosis == RIGHT_DIAGNOSIS[fault],
        "delay_error_s": results.delays_s["co2"] - t50_s if is_estimated else np.nan,
        "message": results.conclusion.diagnosis_message,
    }


def _plant(rng, fault, rig, cycle):
    """Plants a fault of 6 to 15 %, either way, and gives the fuel to declare."""
    size = rng.uniform(0.06, 0.15) * rng.choice([-1, 1])
    declared_fuel = engine.ENGINES[rig.engine]
    gained = {"CO2 span": "co2", "O2 span": "o2", "air meter": "air_flow", "fuel meter": "fuel_flow"}
    if fault in gained:
        rig.gains[gained[fault]] = size
    elif fault == "CO2 zero":
        rig.offsets["co2"] = size * engine.simulate(rig, cycle).filter(like="co2_").to_numpy().mean() / 100
    elif fault == "O2 zero":  # of a typical 10 % of O2; upward at lambda 1, where a reading below zero is a bad cell
        rig.offsets["o2"] = 0.1 * (abs(size) if rig.engine == "gasoline" else size)
    elif fault == "sample leak":
        rig.leak = abs(size)
    elif fault == "wet or dry":
        gases = ("co2",) if rng.random() < 0.5 else ("co2", "o2", "co")
        rig.declared_bases = {gas: "dry" if rig.bases[gas] == "wet" else "wet" for gas in gases}
    elif fault == "wrong fuel":
        rig.fuel, declared_fuel = rng.choice(_WRONG_FUELS[rig.engine])
    return declared_fuel


def study(seed, errors, faulty_repeats, sound_repeats):
    """Each repeat is six logs: three engines, steady and transient."""
    plan = [("sound", repeat) for repeat in range(sound_repeats)] + list(
        itertools.product(FAULTS, range(faulty_repeats))
    )
    cases = itertools.product(plan, engine.ENGINES, (False, True))
    with tempfile.TemporaryDirectory() as folder:
        return pd.DataFrame(
            trial(np.random.default_rng([seed, number]), fault, kind, is_transient, errors, Path(folder))
            for number, ((fault, _), kind, is_transient) in enumerate(cases)
        )


def rates(trials):
    """Each as a count and its total."""
    sound, faulty = trials[trials.planted == "sound"], trials[~trials.planted.isin(["sound", UNSEEN])]
    failed, every_fault = faulty[faulty.verdict == "fail"], trials[trials.planted != "sound"]
    delays = trials.delay_error_s.dropna()
    return {
        "sound logs that warn or fail": ((sound.verdict != "pass").sum(), len(sound)),
        "sound logs that fail": ((sound.verdict == "fail").sum(), len(sound)),
        "faults that fail": (len(failed), len(faulty)),
        f"faults that fail, counting {UNSEEN}": ((every_fault.verdict == "fail").sum(), len(every_fault)),
        "of those, diagnosed rightly": (failed.is_right.sum(), len(failed)),
        "estimated CO2 delays within 1 s of t50": ((delays.abs() <= 1).sum(), len(delays)),
    }


def confusion(trials):
    """The diagnosis of the logs that failed; the others under their verdict."""
    outcome = trials.diagnosis.where(trials.verdict == "fail", trials.verdict)
    columns = ["pass", "warn", "not_evaluated", *dict.fromkeys(RIGHT_DIAGNOSIS.values()), "unexplained"]
    table = pd.crosstab(trials.planted, outcome).reindex(index=[*RIGHT_DIAGNOSIS, UNSEEN], columns=columns)
    return table.dropna(axis=1, how="all").fillna(0).astype(int)


def nightly_tables(biases, check="co2", hours_apart=24):
    """`logs` and `checks` for cells with these biases, by cell."""
    start = datetime(2025, 1, 1, 20, tzinfo=UTC)
    rows = [
        {"log_id": f"{cell}-{night}", "cell": cell, "check": check, "bias": bias}
        | {"start_time": start + timedelta(hours=hours_apart * night), "difference": 0.1 * bias, "limit": 0.0025}
        for cell, series in biases.items()
        for night, bias in enumerate(series)
    ]
    return tuple(pa.Table.from_pylist(rows, schema=table.arrow_schema) for table in (LOGS, CHECKS))


def trend_rates(seed, cells):
    """30 nights with 0.3 % of scatter. The changes reach 2 %, so no log is near failing."""
    rng, night = np.random.default_rng(seed), np.arange(30)
    shapes = {
        "no change": 0.0 * night,
        "one bad night of 20 %": 0.2 * (night == 27),
        "a step of 2 %, three nights ago": 0.02 * (night >= 27),
        "a drift of 2 % over 15 nights": 0.02 * np.maximum(night - 14, 0) / 15,
    }
    found = {}
    for name, shape in shapes.items():
        biases = {f"cell{n}": shape + rng.uniform(-0.005, 0.005) + rng.normal(0, 0.003, 30) for n in range(cells)}
        found[name] = (len(find_trends(*nightly_tables(biases))), cells)
    return found


def _print_rates(counts):
    for name, (count, total) in counts.items():
        print(f"- {name}: {count} of {total} ({100 * count / total:.1f} %)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--repeats", type=int, default=10, help="six logs of each fault, and thirty sound ones")
    options = parser.parse_args()
    levels = {"up to 0.5 %": SMALL_ERRORS, "up to the stated accuracies": STATED_ACCURACIES}
    with ProcessPoolExecutor(len(levels), multiprocessing.get_context("spawn")) as pool:
        studies = {
            title: pool.submit(study, options.seed, errors, options.repeats, 5 * options.repeats)
            for title, errors in levels.items()
        }
    for title, finished in studies.items():
        trials = finished.result()
        print(f"\nCalibration errors {title}\n\n{confusion(trials).to_string()}\n")
        _print_rates(rates(trials))
    print("\nCells with a trend raised\n")
    _print_rates(trend_rates(options.seed, 100 * options.repeats))


if __name__ == "__main__":
    main()
