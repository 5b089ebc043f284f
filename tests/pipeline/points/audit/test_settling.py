import numpy as np
import pytest

from tests.support import engine
from tests.support.cycle_logs import STAYS, cycle_log
from tests.support.damaged_logs import NOX, sound_log

CONFIG = 'cycle = "D2"\nrated_speed = "1800 rpm"\nrated_power = "100 kW"\nchannels.nox.delay = "0 s"'


@pytest.mark.parametrize(("delay_s", "is_slow"), [(2, False), (25, True)])
def test_a_nox_analyser_that_lags_the_modes_calls_the_weighted_result_into_doubt(tmp_path, delay_s, is_slow):
    log = cycle_log(STAYS["D2"], seed=1)
    log["nox_wet [ppm]"] = log["nox_wet [ppm]"].shift(delay_s).bfill().ewm(halflife=delay_s / 4).mean()
    processed = engine.run(log, tmp_path, CONFIG)
    # The weighted share of full load is 0.4725, so the true result is 8 + 1 / 0.4725 g/kWh.
    assert (processed.results.cycle.weighted["nox_weighted_g_kwh"] > 1.02 * (8 + 1 / 0.4725)) == is_slow
    assert any("`nox_g_kwh`" in found.message for found in processed.findings(rule="not_settled")) == is_slow
    assert ("nox_weighted_g_kwh" in (processed.results.conclusion.doubtful or "")) == is_slow


def test_a_catalyst_that_sets_in_during_one_point_is_no_slow_analyser(tmp_path):
    log = sound_log()
    log[NOX] *= 0.3 + 0.7 * np.exp(-np.maximum(log.index - 200, 0) / 20)
    assert not engine.run(log, tmp_path).findings(rule="not_settled")
