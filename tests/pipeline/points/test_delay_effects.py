import numpy as np
import pytest

from tests.support import engine
from tests.support.damaged_logs import NOX, doubtful_of, sound_log


def test_a_gas_that_peaks_as_the_flow_steps_depends_on_its_delay(tmp_path):
    log = engine.simulate(engine.Rig(), engine.steps([0.05, 1] * 10, 20, speeds=[0, 1] * 10, ramp_s=0.01))
    log[NOX] = np.where(np.isin(log.index % 40, (20, 21, 22)), 0.1, 0.001)
    processed = engine.run(log, tmp_path, 'channels.nox = { column = "nox_dry", basis = "dry", delay = "0 s" }')
    (found,) = processed.findings(rule="delay_matters", severity="warning")
    assert found.channel == "nox"
    assert "nox_g" in doubtful_of(processed)
    assert "co2_g" not in doubtful_of(processed)


def test_a_transient_without_a_known_delay_is_told_what_a_usual_one_would_do(tmp_path):
    log = sound_log("transient")[::4]  # These rows are too far apart for an estimate.
    processed = engine.run(log, tmp_path)
    (found,) = processed.findings(rule="delay_matters", channel="nox", severity="warning")
    air, nox = log["air_flow [kg/h]"].to_numpy(), log[NOX].to_numpy()
    by_hand = np.average(nox[2:], weights=air[:-2]) / np.average(nox, weights=air) - 1
    assert float(found.message.split(" by ")[1].split()[0]) == pytest.approx(100 * abs(by_hand), abs=0.5)


@pytest.mark.parametrize("style", ["steady", "transient"])
def test_a_sound_diesel_gets_no_such_warning(tmp_path, style):
    assert not engine.run(sound_log(style), tmp_path).findings(rule="delay_matters", severity="warning")
