"""Damage is planted at known rows. The right reading is that of the same log without it."""

import numpy as np
import pytest

from tests.support import engine
from tests.support.damaged_logs import NOX, doubtful_of, sound_log, warnings_of


def with_nox(log, rows, level, noise):
    log.loc[rows, NOX] = level + np.random.default_rng(0).normal(0, noise, len(log.loc[rows]))
    return log


@pytest.mark.parametrize(("level", "noise"), [(0, 0), (0, 1e-4), (0.16, 3e-4)], ids=["dead", "zero gas", "span gas"])
def test_a_point_takes_its_nox_from_the_readings_beside_a_dropout(tmp_path, level, noise):
    sound = engine.run(sound_log(), tmp_path).results.points
    processed = engine.run(with_nox(sound_log(), slice(230, 279), level, noise), tmp_path)
    (dropout,) = processed.findings(rule="channel_dropout", channel="nox", severity="warning")
    assert (dropout.first_row, dropout.last_row) == pytest.approx((231, 280), abs=2)
    assert processed.results.points["nox_g_kwh"] == pytest.approx(sound["nox_g_kwh"], rel=3e-3)
    assert "nox_g" in doubtful_of(processed)
    assert not {"co2_g", "work_kwh"} & doubtful_of(processed)


@pytest.mark.parametrize(("level", "noise"), [(0, 0), (0.16, 3e-4)], ids=["dead", "span gas"])
def test_an_analyser_that_ignores_a_transient(tmp_path, level, noise):
    processed = engine.run(with_nox(sound_log("transient"), slice(230, 329), level, noise), tmp_path)
    assert ("channel_dropout", "nox") in warnings_of(processed)


@pytest.mark.parametrize("style", ["steady", "transient"])
def test_a_catalyst_that_lights_off_is_no_dropout(tmp_path, style):
    log = sound_log(style)
    log[NOX] *= np.exp(-np.maximum(log["time [s]"] - 240, 0) / 10)
    log[NOX] += np.random.default_rng(0).normal(0, 1e-4, len(log))
    processed = engine.run(log, tmp_path)
    assert not processed.findings(rule="channel_dropout") + processed.findings(rule="unexplained_reading")


def test_a_dropout_that_outlasts_a_chunk_of_bins_is_one_finding(tmp_path):
    log = engine.simulate(engine.Rig(noise=0.5, bases={"nox": "dry"}), engine.steps([0.6], 9000))
    processed = engine.run(with_nox(log, slice(3000, 8499), 0, 0), tmp_path)
    assert [(found.first_row, found.last_row) for found in processed.findings(rule="channel_dropout")] == [(3001, 8500)]


@pytest.mark.parametrize("first", [150, 197], ids=["within a mode", "as the load changes"])
def test_an_analyser_that_dies_is_warned_of_and_kept(tmp_path, first):
    log = engine.simulate(engine.Rig(noise=0.5), engine.steps([1, 0.3, 0.7, 0.1, 0.9], 100))
    log[NOX] *= np.exp(-np.maximum(log.index - first, 0) / 3)
    log[NOX] += np.random.default_rng(0).normal(0, 1e-4, len(log))
    processed = engine.run(log, tmp_path)
    assert warnings_of(processed) == {("unexplained_reading", "nox")}
    assert "nox_g" in doubtful_of(processed)


@pytest.mark.parametrize("kind", ["bursts", "erratic"])
def test_a_gas_that_does_not_go_by_the_engines_state_keeps_its_readings(tmp_path, kind):
    log, rng = sound_log(), np.random.default_rng(1)
    bursts = np.where(log.index % 90 < 25, 0.4, 0.0) + rng.normal(0, 2e-4, len(log))
    log["co_dry [%]"] = bursts if kind == "bursts" else np.repeat(rng.exponential(0.2, 100), 5)
    processed = engine.run(log, tmp_path)
    assert not processed.findings(rule="channel_dropout") + processed.findings(rule="unexplained_reading")


def test_a_nox_analyser_that_never_leaves_zero_gives_a_doubtful_total(tmp_path):
    processed = engine.run(sound_log().assign(**{NOX: 0.0}), tmp_path)
    assert warnings_of(processed) == {("unexplained_reading", "nox")}
    assert {"nox_g", "nox_g_kwh"} <= doubtful_of(processed)
