"""The timing of the analysers, on rigs that have a fuel meter."""

import numpy as np
import pytest

from tests.support import engine
from tests.support.damaged_logs import NOX, doubtful_of, sound_log


def test_a_gas_that_peaks_as_the_flow_steps_depends_on_its_delay(tmp_path):
    log = engine.simulate(engine.Rig(), engine.steps([0.05, 1] * 10, 20, speeds=[0, 1] * 10, ramp_s=0.01))
    log[NOX] = np.where(np.isin(log.index % 40, (20, 21, 22)), 0.1, 0.001)
    processed = engine.run(log, tmp_path, 'channels.nox = { column = "nox_dry", basis = "dry", delay = "0 s" }')
    (found,) = processed.findings(rule="unchecked_timing", severity="warning")
    assert "`nox_g`" in found.message
    assert "nox_g" in doubtful_of(processed)
    assert "co2_g" not in doubtful_of(processed)


def test_a_transient_without_a_known_delay_is_warned_of(tmp_path):
    log = sound_log("transient")[::7]  # These rows are too far apart for an estimate.
    processed = engine.run(log, tmp_path)
    assert processed.findings(rule="unchecked_timing", severity="warning")
    assert "nox_g" in doubtful_of(processed)


@pytest.mark.parametrize("style", ["steady", "transient"])
def test_a_sound_diesel_gets_no_such_warning(tmp_path, style):
    assert not engine.run(sound_log(style), tmp_path).findings(rule="unchecked_timing", severity="warning")


def test_an_erratic_analyser_at_one_load_does_not_depend_on_its_delay(tmp_path):
    log = engine.simulate(engine.Rig(noise=0.5), engine.steps([0.6], 300))
    log[NOX] = np.where(log.index < 20, 0.5, np.random.default_rng(0).exponential(0.02, len(log)))
    assert not engine.run(log, tmp_path).findings(rule="unchecked_timing")
