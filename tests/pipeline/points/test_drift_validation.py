import pytest

from tests.support.logs import process, write_log


@pytest.mark.parametrize("start", ["2026-03-02 10:00", None])
@pytest.mark.parametrize(
    ("post_span_ppm", "effect", "severity"), [(1080, "-3.8 %", "info"), (1090, "-4.3 %", "warning")]
)
def test_the_effect_of_drift_is_held_to_four_per_cent(tmp_path, start, post_span_ppm, effect, severity):
    """By hand from 40 CFR 1065.672: the readings are scaled by 2000 / (1000 + post_span)."""
    log = write_log(tmp_path / "a.csv", {"nox_wet [ppm]": 500, "speed [rpm]": 1500, "torque [Nm]": 300}, 60, start)
    drift = f'{{ span_gas = "1000 ppm", post_zero = "0 ppm", post_span = "{post_span_ppm} ppm" }}'
    (finding,) = process(log, f"[cells.default.channels]\nnox.drift = {drift}").findings(rule="drift_validation")
    assert (finding.channel, finding.severity, effect in finding.message) == ("nox", severity, True)
    assert ("g/kWh" if start else "g/h") in finding.message
