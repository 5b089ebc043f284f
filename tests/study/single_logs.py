"""How often one log's diagnosis is right."""

from itertools import product

import numpy as np

from schemas.record import LogRecord
from tests.study.framework import in_turn, name_key
from tests.study.scenarios import GROUPS
from tests.study.setup import plain_setup, real_setup
from tests.support.logs import process, run_night

_FLOWS = ("air_meter", "fuel_meter", "exhaust_meter", "sample_leak")
_DIAGNOSES = {cause: cause for cause in ("co2_analyser", "o2_analyser", "basis", "fuel")}
_DIAGNOSES |= dict.fromkeys((*_FLOWS, "units"), "flow_or_leak")
_DIAGNOSES |= {"chiller": "basis"}  # the manual sends the reader from that diagnosis to the chiller
ACCUSING_DIAGNOSES = frozenset(_DIAGNOSES.values())


def plain_log(scenario, number, seed):
    """The setup of a trial, with its fault. Engines and styles of log take turns."""
    ((group, scenarios),) = ((place, each) for place, each in enumerate(GROUPS.values()) if scenario in each)
    rng = np.random.default_rng([seed, group, scenarios.index(scenario), number])
    kind = scenario.engines[number // len(scenario.styles) % len(scenario.engines)]
    setup = plain_setup(rng, kind, scenario.styles[number % len(scenario.styles)])
    scenario.plant(setup)
    return setup


def real_log(scenario, number, seed):
    rng = np.random.default_rng([seed, name_key(scenario.name), number])
    setup = real_setup(rng, *in_turn(list(product(scenario.engines, scenario.styles)), scenario.name, number))
    scenario.plant(setup)
    return setup


def plain_trial(scenario, number, seed, folder):
    return _judged(scenario, plain_log(scenario, number, seed), folder)


def real_trial(scenario, number, seed, folder):
    return _judged(scenario, real_log(scenario, number, seed), folder)


def record_of(setup, folder):
    log, inbox = setup.log(), folder / "in"
    setup.write(inbox, log)
    if not setup.companion:
        return process(inbox / "log.csv", setup.config(log)).record
    run_night(inbox, folder / "out")
    (path,) = (folder / "out/records").glob("log-*.json")
    return LogRecord.model_validate_json(path.read_bytes())


def _judged(scenario, setup, folder):
    record = record_of(setup, folder)
    row = {"rig": setup.label, "is_sound": not scenario.causes}
    if record.results is None:
        # A crash must not count as a log that accuses nothing.
        row |= {"verdict": "refused", "outcome": "crash" if record.traceback else "open", "is_misleading": False}
        return [row | {"is_miss": True, "remark": record.outcome.reason}]
    found, listed = record.results.conclusion, [cause.cause for cause in record.results.causes]
    outcome = outcome_of(scenario.causes, found, listed, scenario.is_modelled)
    if scenario.causes:
        is_miss = outcome != "right" if scenario.is_modelled else outcome == "wrong"
    else:
        is_miss = outcome == "wrong" or found.verdict in ("warn", "fail")
    row |= {"verdict": found.verdict, "outcome": outcome, "is_miss": is_miss}
    row["is_misleading"] = bool(listed) and not set(listed) & set(scenario.causes)
    return [row | {"remark": f"{outcome}, {found.verdict}, {found.diagnosis} {listed}: {found.diagnosis_message}"}]


def outcome_of(planted, found, listed, needs_all=True):
    """Whether the log names what was planted ("right"), accuses something sound ("wrong"), or neither ("open").

    It accuses by its `suspect`, or by a `diagnosis` that names an instrument or a setting. It is right only if every
    planted cause is listed, and `flow_or_leak` may stand for a meter or a leak. Without `needs_all`, the causes are
    alternatives: other names for one fault.
    """
    accuses = found.diagnosis in ACCUSING_DIAGNOSES
    if found.suspect and found.suspect not in planted:
        return "wrong"
    if accuses and found.diagnosis not in {_DIAGNOSES.get(cause) for cause in planted}:
        return "wrong"
    is_listed = (all if needs_all else any)(cause in listed for cause in planted)
    return "right" if (accuses or found.suspect) and is_listed else "open"


def marks(rows):
    """A log misleads when it lists causes and none of them is true, even if it accuses none."""
    marks = {"logs": True} | {word: rows.verdict == word for word in ("pass", "warn", "fail", "refused")}
    if not rows.is_sound.all():
        marks["right"] = rows.outcome == "right"
    return marks | {"wrong": rows.outcome == "wrong", "misleads": rows.is_misleading, "crash": rows.outcome == "crash"}
