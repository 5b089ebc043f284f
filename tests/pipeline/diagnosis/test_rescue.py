"""The faults are planted in the simulated rig, so what they spoil is known, and a right override makes the log pass."""

import html
import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.pipeline.history.test_placement import FAULTS, MAP, write, write_sound
from tests.support import engine
from tests.support.engine import Rig
from tests.support.logs import contents, process, run_night, table

CELL = "[cells.default]\nflame = false\n"


def log_of(tmp_path, rig, name="a.csv"):
    """An undated table of points."""
    return engine.write(engine.simulate(rig, MAP).drop(columns="time [s]"), tmp_path / name)


def doubtful(results, point=0):
    return set((results.doubtful_points[point] or "").split(","))


def test_a_named_analyser_spoils_its_own_results_and_no_others(tmp_path):
    results = process(log_of(tmp_path, Rig(gains={"co2": 0.08})), CELL).results
    assert doubtful(results) >= {"x_co2_measured", "co2_kg_s", "co2_g_kwh"}
    assert doubtful(results).isdisjoint({"nox_g_kwh", "bsfc_g_kwh", "lambda_flow", "air_flow_kg_s"})
    told = "Affected by about 8 %: the reading of CO2; the mass and g/kWh of CO2."
    assert results.conclusion.diagnosis_message.endswith(told)


def test_an_open_question_doubts_every_candidate_and_sizes_nothing(tmp_path):
    results = process(log_of(tmp_path, FAULTS["air_meter"]), CELL).results
    assert doubtful(results) >= {"air_flow_kg_s", "bsfc_g_kwh", "x_co2_measured"}
    assert "brake_power_w" not in doubtful(results)
    assert "Affected" not in results.conclusion.diagnosis_message


def test_a_wrong_basis_also_doubts_the_dilute_gases_that_are_declared_alike(tmp_path):
    results = process(log_of(tmp_path, Rig(declared_bases=dict.fromkeys(engine.BASES, "wet"))), CELL).results
    assert doubtful(results) >= {"co2_g_kwh", "co_g_kwh", "nox_g_kwh"}
    assert "thc_g_kwh" not in doubtful(results)
    assert '# channels.nox.basis = "dry"' in results.causes[0].correction


def test_a_sound_log_has_nothing_to_rescue(tmp_path):
    results = process(log_of(tmp_path, Rig()), CELL).results
    assert (results.conclusion.doubtful, results.doubtful_points, results.if_placed) == (None, [], {})


def test_a_fault_that_begins_late_spares_the_earlier_points_and_has_no_override(tmp_path):
    rig = Rig(gains={"co2": lambda at: 0.1 * (at.time > 0.5)})
    log = engine.simulate(rig, engine.steps(np.tile([0.2, 0.9, 0.5, 0.7], 2)))
    results = process(engine.write(log, tmp_path / "a.csv"), CELL).results
    assert ["co2_g_kwh" in doubtful(results, point) for point in range(8)] == [False] * 4 + [True] * 4
    assert "co2_g" in results.conclusion.doubtful.split(",")
    assert results.causes[0].correction is None


@pytest.mark.parametrize(
    ("rig", "config"),
    [
        (Rig(gains={"co2": 0.08}), ""),
        (Rig(offsets={"o2": 0.01}), ""),
        (Rig(gains={"co2": 0.08}), 'channels.co2.correction = { gain = 1.1, offset = "0.001 %" }\n'),
        (Rig(offsets={"o2": 0.01}), 'channels.o2.correction = { offset = "0.5 %" }\n'),
        (Rig(gains={"fuel_flow": 0.08}), ""),
        (Rig(offsets={"fuel_flow": 0.8}), ""),
        (Rig(declared_bases={"co2": "wet", "o2": "wet", "co": "wet"}), ""),
        (Rig("gas"), 'ignition = "spark"\nfuel = "gasoline"\n'),
    ],
    ids=["span", "zero", "span on a correction", "zero on a correction", "meter", "meter's zero", "basis", "fuel"],
)
def test_the_override_makes_an_undated_log_pass(tmp_path, rig, config):
    path = log_of(tmp_path, rig, "run [1] *.csv")
    before = process(path, CELL + config).results
    planted = "fuel_meter" if "fuel_flow" in rig.gains | rig.offsets else before.conclusion.suspect
    (override,) = (cause.correction for cause in before.causes if cause.cause == planted)
    after = process(path, f"{CELL}{config}\n[cells.other]\n{override}")
    assert (before.conclusion.verdict, after.results.conclusion.verdict) == ("fail", "pass")
    true = process(log_of(tmp_path, Rig(rig.engine), "run 1 a.csv"), f'{CELL}fuel = "{rig.fuel_burnt}"\n{override}')
    assert true.results.overview.corrections is None
    columns = (
        ["co2_kg_s", "lambda_flow", "lambda_analyser", "x_o2_measured"] if not rig.declared_bases else ["co2_kg_s"]
    )
    pd.testing.assert_frame_equal(after.samples[columns], true.samples[columns], rtol=0.015, atol=0)


def test_the_override_sets_the_delay_that_the_readings_show(tmp_path):
    gases = ("co2", "o2", "nox")
    rig = Rig(delays_s=dict.fromkeys(engine.BASES, 6.0))
    path = engine.write(engine.simulate(rig, engine.transient_cycle(np.random.default_rng(1), 1.0)), tmp_path / "a.csv")
    config = CELL + "".join(f'channels.{gas}.delay = "18 s"\n' for gas in gases)
    (cause,) = process(path, config).results.causes
    after = process(path, config + cause.correction).results
    assert [after.delays_s[gas] for gas in gases] == pytest.approx([6, 6, 6], abs=1)
    assert after.conclusion.verdict == "pass"


def test_the_history_narrows_the_doubts_to_what_the_placed_fault_spoils(tmp_path):
    write_sound(tmp_path)
    for name, rig in FAULTS.items():
        write(tmp_path, name, rig, 9)
    run_night(tmp_path / "in", tmp_path / "out")
    logs, points = table(tmp_path / "out", "logs").dropna(subset="suspect"), table(tmp_path / "out", "points")
    telling = {"air_flow_kg_s", "bsfc_g_kwh", "x_nox_measured", "nox_g_kwh"}
    found = {
        log.suspect: telling.intersection(*points.doubtful[points.log_id == log.log_id].str.split(","))
        for log in logs.itertuples()
    }
    assert found == {
        "air_meter": {"air_flow_kg_s", "nox_g_kwh"},
        "fuel_meter": {"bsfc_g_kwh"},
        "sample_leak": {"x_nox_measured", "nox_g_kwh"},
    }
    assert logs.diagnosis_message.str.contains("Affected by about 6 %: ").all()
    assert points.doubtful[~points.log_id.isin(logs.log_id)].isna().all()


def test_one_override_reaches_all_the_affected_logs_and_no_other(tmp_path):
    inbox, out, rig = tmp_path / "in/cell é", tmp_path / "out", Rig(gains={"co2": 0.08})
    # Two sound logs share their days with faulty ones, and the last log has a fault of another size.
    nights = {"a": (Rig(), 0), "b": (rig, 0.05), "c": (rig, 1), "d": (Rig(), 1.05), "e": (rig, 2)}
    nights["f"] = (Rig(gains={"co2": 0.13}), 3)
    config = 'timezone = "America/Denver"\nflame = false\n'
    for names in ("abdef", "c"):
        for name in names:
            write(tmp_path, f"cell é/{name}", *nights[name])
        (inbox.parent / "dynogas.toml").write_text(config)
        run_night(inbox.parent, out, report=True)
    run_night(inbox.parent, tmp_path / "at_once")
    assert contents(out) == contents(tmp_path / "at_once")

    causes = table(out, "causes")
    spans = [tomllib.loads(text)["cells"]["cell é"]["overrides"][0] for text in causes.correction]
    # A log lasts 11 minutes, and the first two start 0.95 days apart.
    assert [(span["until"] - span["from"]).total_seconds() / 60 for span in spans] == [1379, 1379, 11, 11]
    page = (out / f"report/logs/{causes.log_id[0]}.html").read_text(encoding="utf-8")
    assert causes.correction[0] in html.unescape(page)

    (inbox.parent / "dynogas.toml").write_text(config + causes.correction[0], encoding="utf-8")
    summary = run_night(inbox.parent, out)
    assert {log.source[-5]: log.verdict for log in summary.logs} == {"b": "pass", "c": "pass"}


def test_a_dated_override_leaves_the_undated_logs_of_its_cell_alone(tmp_path):
    write(tmp_path, "dated", Rig(gains={"co2": 0.08}), 0)
    log_of(tmp_path, Rig(), "in/undated.csv")
    run_night(tmp_path / "in", tmp_path / "out")
    (tmp_path / "in/dynogas.toml").write_text(table(tmp_path / "out", "causes").correction[0])
    summary = run_night(tmp_path / "in", tmp_path / "out")
    assert [(log.source, log.verdict) for log in summary.logs] == [("dated.csv", "pass")]
