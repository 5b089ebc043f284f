"""How often one log's diagnosis is right."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.study.scenarios import GROUPS, STATED_ACCURACIES, Setup
from tests.support import engine

_CALIBRATION_ERROR = 0.005
_FLOWS = ("air_meter", "fuel_meter", "exhaust_meter", "sample_leak")
_DIAGNOSES = {cause: cause for cause in ("co2_analyser", "o2_analyser", "basis", "fuel")}
_DIAGNOSES |= dict.fromkeys((*_FLOWS, "units"), "flow_or_leak")


def random_setup(rng, kind, style):
    """A sound rig with its own size, analysers, calibration errors, delays and noise."""
    rate_hz = rng.choice([1.0, 1.0, 2.0, 10.0])
    if style == "table":
        count = rng.integers(8, 25)
        cycle = engine.Cycle(np.arange(float(count)), rng.random(count), rng.permutation(np.linspace(0.05, 1, count)))
    elif style == "modes":
        cycle = engine.eight_modes(rate_hz)
    else:
        cycle = (engine.transient_cycle if style == "transient" else engine.steady_cycle)(rng, rate_hz)
    basis = rng.choice(["dry", "wet", "chilled"])
    bases = {"co2": basis, "co": basis, "o2": rng.choice([basis, "dry"]), "thc": "wet", "nox": "wet"}
    absent = [gas for gas in ("co", "thc", "nox") if kind == "diesel" and rng.random() < 0.25]
    absent += ["co2", "co", "thc"] if kind in engine.CARBON_FREE else []
    rig = engine.Rig(
        kind,
        bases={gas: basis for gas, basis in bases.items() if gas not in absent},
        gains={channel: rng.uniform(-1, 1) * _CALIBRATION_ERROR for channel in STATED_ACCURACIES},
        noise=rng.uniform(0.2, 0.5) if style == "table" else rng.uniform(0.4, 1.5),  # a table's rows are means
        has_lambda_sensor=rng.random() < 0.2,
        has_exhaust_meter=rng.random() < 0.1,
        has_intake_state=rng.random() < 0.5,
        size=np.exp(rng.uniform(np.log(0.03), np.log(10))),
        unburnt=rng.uniform(0.6, 1.2),
        vapour_kpa=rng.uniform(0.6, 2.4),
    )
    if style != "table":
        line_s = rng.uniform(2, 12)
        rig.delays_s = {gas: line_s + rng.uniform(-1, 1) for gas in (*engine.BASES, "h2o")}
        rig.lag_s, rig.turbo_lag_s = rng.uniform(0.5, 2.5), rng.uniform(0, 1.5)
    return Setup(rng, rig, cycle, engine.ENGINES.get(kind, kind))


def trial(scenario, number, rng, folder):
    """One log of the scenario, and what the pipeline makes of it. Engines and styles of log take turns."""
    kind = scenario.engines[number // len(scenario.styles) % len(scenario.engines)]
    style = scenario.styles[number % len(scenario.styles)]
    setup = random_setup(rng, kind, style)
    scenario.plant(setup)
    log = engine.simulate(setup.rig, setup.cycle, rng).drop(columns=setup.dropped + ["time [s]"] * (style == "table"))
    columns = {
        channel: name
        for name in log
        for channel in STATED_ACCURACIES
        if name.startswith((f"{channel}_", f"{channel} "))
    }
    if setup.swapped:
        first, second = (columns[channel] for channel in setup.swapped)
        log = log.rename(columns={first: second, second: first})
    config = [f'fuel = "{setup.declared_fuel}"']
    for channel in ("air_flow", "fuel_flow", "co2", "o2") if setup.accuracy else ():
        basis = f', basis = "{setup.rig.bases[channel]}"' if channel in setup.rig.bases else ""
        column = columns[channel].split()[0]
        config.append(f'channels.{channel} = {{ column = "{column}"{basis}, accuracy = "{setup.accuracy}" }}')
    record = engine.run(log, folder, "\n".join(config)).record
    assert record.traceback is None, record.traceback  # a crash must not count as a log that accuses nothing
    results = record.results
    row = {"scenario": scenario.name, "number": number, "engine": kind, "style": style}
    if results is None:
        return row | {"verdict": "refused", "outcome": "open"}
    found = results.conclusion
    outcome = outcome_of(scenario.causes, found, [cause.cause for cause in results.causes])
    return row | {"verdict": found.verdict, "outcome": outcome, "message": found.diagnosis_message}


def outcome_of(planted, found, listed):
    """Whether the log names what was planted ("right"), accuses something sound ("wrong"), or neither ("open").

    It accuses by its `suspect`, or by a `diagnosis` that names an instrument or a setting. It is right only if every
    planted cause is listed, and `flow_or_leak` may stand for a meter or a leak.
    """
    accuses = found.diagnosis in _DIAGNOSES.values()
    if found.suspect and found.suspect not in planted:
        return "wrong"
    if accuses and found.diagnosis not in {_DIAGNOSES.get(cause) for cause in planted}:
        return "wrong"
    return "right" if (accuses or found.suspect) and set(planted) <= set(listed) else "open"


def study(seed, group, logs_each):
    """The trials of each scenario of a group."""
    with tempfile.TemporaryDirectory() as folder:
        return pd.DataFrame(
            trial(
                scenario, number, np.random.default_rng([seed, list(GROUPS).index(group), index, number]), Path(folder)
            )
            for index, scenario in enumerate(GROUPS[group])
            for number in range(logs_each)
        )


def counts(trials):
    """Verdicts and outcomes by scenario, and for all together."""
    marks = {word: trials.verdict == word for word in ("pass", "warn", "fail")}
    marks |= {word: trials.outcome == word for word in ("right", "wrong")}
    table = pd.DataFrame({"logs": 1, **marks}).groupby(trials.scenario, sort=False).sum()
    table.loc["All"] = table.sum()
    return table
