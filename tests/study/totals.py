"""How often a total is off with no warning, and how often a whole log is warned of."""

import re
import tempfile
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from tests.study.damage import LABELS
from tests.study.framework import name_key
from tests.study.real_scenarios import engine_stop, no_air_meter
from tests.study.scenarios import Scenario, sets
from tests.study.setup import column_of, real_setup
from tests.support import engine
from tests.support.logs import run_night, table

_OFF = 0.03  # from the true total
_MOVED = 0.02  # from the whole log's total; what moves a result less need not be a warning
# Their numbers have no common factor, so taking each in turn gives every combination. A third have no air meter.
_ENGINES = ("diesel", "gasoline", "gas", "catalyst_gas", "egr_diesel", "hydrogen", "two_stroke")
_STYLES = ("road", "modes", "transient", "steady")
_SHARING = 5  # of this many kinds of damage, each has other whole logs; the rest share theirs, to save time
_OTHER_SUBJECTS = {"outlying_points", "unmeasured_slip", "lean_assumed", "ignition_unclear"}  # not about damage
_CROSS_CHECKED = {"air_flow", "fuel_flow", "co2", "o2", "co", "thc"}
_VERDICTS = {"warn": 1, "fail": 2}


@dataclass
class Published:
    """What the tables say of one log."""

    log: pd.Series
    warnings: list  # (rule, channel, message)

    @property
    def doubtful(self):
        listed = self.log.get("doubtful")
        return {name.strip() for name in listed.split(",")} if isinstance(listed, str) else set()


def _publish(setup, log, folder):
    setup.write(folder / "in", log)
    run_night(folder / "in", folder / "out")
    findings = table(folder / "out", "findings").query("severity != 'info'").fillna({"channel": ""})
    warnings = list(findings[["rule", "channel", "message"]].itertuples(index=False, name=None))
    assert not any("fault of dynogas" in message for _, _, message in warnings), warnings
    return Published(table(folder / "out", "logs").iloc[0], warnings)


def _setup(seed, serial):
    kind, style = _ENGINES[serial % len(_ENGINES)], _STYLES[serial % len(_STYLES)]
    setup = real_setup(np.random.default_rng([seed, serial]), kind, style)
    if serial % 3 == 2:
        no_air_meter(setup)
    return setup


@cache
def _whole_log(seed, serial):
    setup = _setup(seed, serial)
    return setup.log(), engine.true_totals(setup.rig, setup.cycle)


@cache
def _whole_published(seed, serial):
    with tempfile.TemporaryDirectory() as folder:
        return _publish(_setup(seed, serial), _whole_log(seed, serial)[0], Path(folder))


def errors_of(log, reference):
    """Each total that both have, over the reference's, less 1."""
    return {name: log[name] / total - 1 for name, total in reference.items() if total and pd.notna(log.get(name))}


def spoilt_totals(damaged, whole, truth):
    """The errors of the totals that are off because of the damage. A total that it took away counts too."""
    had = {name: whole[name] for name in errors_of(whole, truth)}
    errors, moves = errors_of(damaged, truth), errors_of(damaged, had)
    spoilt = {name: errors[name] for name, move in moves.items() if abs(move) > _MOVED and abs(errors[name]) > _OFF}
    return spoilt | {name: np.nan for name in had if name not in errors}


def _names(message, channel):
    words = {channel, LABELS[channel].lower(), *(("work", "power") if channel in ("torque", "speed") else ())}
    return bool(words.intersection(re.findall(r"\w+", message.lower())))


def warns_of(channels, damaged, whole):
    """Whether a warning that the whole log lacks is about these channels, about whole rows, or about the whole log.

    A worse verdict counts too, when the cross-checks read the channel.
    """
    usual = {(rule, channel) for rule, channel, _ in whole.warnings}
    for rule, channel, message in set(damaged.warnings) - set(whole.warnings):
        is_named = channel in channels or not channels or any(_names(message, each) for each in channels)
        if (rule, channel) in usual:
            # Only the share of the time that is left out says anything new when its message changes.
            if rule == "partial_totals" and is_named:
                return True
        elif rule not in _OTHER_SUBJECTS and (is_named or not channel):
            return True
    is_worse = _VERDICTS.get(damaged.log.verdict, 0) > _VERDICTS.get(whole.log.verdict, 0)
    return is_worse and bool(_CROSS_CHECKED.intersection(channels))


def _listed(errors):
    return ", ".join(f"{name} {error:+.1%}" for name, error in errors.items())


def damaged_trial(damage, number, seed, folder):
    first = _SHARING * number + name_key(damage.name) % _SHARING
    serial = next(n for n in count(first) if all(column_of(_whole_log(seed, n)[0], each) for each in damage.channels))
    setup, (log, truth), whole = _setup(seed, serial), _whole_log(seed, serial), _whole_published(seed, serial)
    rng = np.random.default_rng([seed, name_key(damage.name), number])
    damaged = _publish(setup, damage.apply(log.copy(), rng), folder)
    spoilt, is_warned = spoilt_totals(damaged.log, whole.log, truth), warns_of(damage.channels, damaged, whole)
    unnamed = {name: error for name, error in spoilt.items() if pd.notna(error) and name not in damaged.doubtful}
    is_off = any(abs(error) > _OFF for error in errors_of(damaged.log, truth).values())
    row = {
        "rig": setup.label,
        "is_spoilt": bool(spoilt),
        "is_warned": is_warned,
        "is_named": not unnamed,
        "is_off": is_off,
    }
    row["is_miss"] = bool(unnamed) or (bool(spoilt) and not is_warned)
    rules = sorted({f"{rule} {channel}".strip() for rule, channel, _ in damaged.warnings})
    what = f"not in doubtful: {_listed(unnamed)}" if is_warned else f"SILENT: {_listed(spoilt)}"
    return [row | {"remark": f"{what}; {damaged.log.verdict}, {rules}"}]


def damaged_marks(rows):
    """`off anyhow` also counts totals that the instruments' own errors and lags put over 3 % from the truth."""
    return {
        "logs": True,
        "spoilt": rows.is_spoilt,
        "silent": rows.is_spoilt & ~rows.is_warned,
        "not in doubtful": rows.is_spoilt & ~rows.is_named,
        "off anyhow, silent": rows.is_off & ~rows.is_warned,
    }


def _zero_errors(s):
    s.rig.offsets |= {"fuel_flow": s.rng.uniform(-0.03, 0.06) * s.rig.size, "torque": s.rng.normal(0, 0.5 * s.rig.size)}


def _ten_rows_a_second(s):
    s.cycle, s.rig.mean_of_rows = s.cycle.at(np.arange(0, s.cycle.time_s[-1], 0.1)), 1


def _three_seconds_a_row(s):
    s.rig.mean_of_rows *= 3


def _rounded(s):
    s.edits.append(lambda log: log.round({"speed [rpm]": -1, column_of(log, "nox"): 4}))


UNDAMAGED = (
    Scenario("As the damaged logs were", sets()),
    Scenario("The engine stops for a while", engine_stop),
    Scenario("Fuel meter and torque have small zero errors", _zero_errors),
    Scenario("Ten rows a second", _ten_rows_a_second),
    Scenario("Three seconds a row", _three_seconds_a_row),
    Scenario("Speed in tens of rpm, and NOx in whole ppm", _rounded),
)


def undamaged_trial(scenario, number, seed, folder):
    # Each scenario starts at another place among the combinations.
    setup = _setup(seed, number + 17 * (name_key(scenario.name) % 100))
    scenario.plant(setup)
    published = _publish(setup, setup.log(), folder)
    errors = errors_of(published.log, engine.true_totals(setup.rig, setup.cycle))
    off = {name: error for name, error in errors.items() if abs(error) > _OFF}
    warnings = [warning for warning in published.warnings if warning[0] not in _OTHER_SUBJECTS]
    row = {"rig": setup.label, "is_miss": bool(warnings), "is_doubted": bool(published.doubtful), "is_off": bool(off)}
    row["is_main_off"] = bool(off.keys() & {"work_kwh", "fuel_kg", "co2_g"})
    unnamed = [abs(error) for name, error in off.items() if name not in published.doubtful]
    row["worst_unnamed"] = max(unnamed, default=0.0)
    first_of_rule = {(rule, channel): message for rule, channel, message in reversed(warnings)}
    return [row | {"remark": f"{first_of_rule} {_listed(off)}"}]


def undamaged_marks(rows):
    return {
        "logs": True,
        "warned": rows.is_miss,
        "warned, and no total off": rows.is_miss & ~rows.is_off,
        "with doubtful": rows.is_doubted,
        "a total off": rows.is_off,
        "work, fuel or CO2 off": rows.is_main_off,
        "off, not in doubtful": rows.worst_unnamed > _OFF,
        "by over 6 %": rows.worst_unnamed > 2 * _OFF,
    }
