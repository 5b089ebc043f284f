"""The checks on NOx, on tables of a few points. Expected values are worked by hand in the comments."""

import numpy as np
import pytest

from pipeline.crosscheck.checks.nox_parts import NoxParts
from tests.simulator.catalysts import Catalyst
from tests.support import engine
from tests.support.engine import Rig

NOX_PPM = np.array([200.0, 400.0, 600.0, 800.0, 500.0, 300.0])
NO2_SHARES = np.array([0.5, 0.35, 0.15, 0.05, 0.25, 0.45])


def run(folder, config="", **wet_ppm):
    """A sound diesel's table, with these readings beside it."""
    log = engine.table(Rig(bases={"co2": "dry", "o2": "dry"}), np.linspace(0.1, 1, 6))
    urea = {"urea_flow [g/h]": wet_ppm.pop("urea_g_h")} if "urea_g_h" in wet_ppm else {}
    return engine.run(log.assign(**{f"{name}_wet [ppm]": x for name, x in wet_ppm.items()}, **urea), folder, config)


def parts(no2_shares=0.2):
    return {"no": NOX_PPM * (1 - no2_shares), "no2": NOX_PPM * no2_shares}


def causes(log):
    return [row.cause for row in log.results.causes]


def test_a_pass_says_what_it_covers_of_nox(tmp_path):
    log = run(tmp_path, nox=1.01 * NOX_PPM, **parts())
    # The limit is hypot(2 % of 1.01, 2 % of 0.8, 2 ppm or 2 % of 0.2 over 467 ppm) = 2.6 %.
    assert log.results.conclusion.diagnosis_message.endswith(
        "NOx agrees with NO plus NO2 to within 2.6 %. Not checked: an error common to both flow meters."
    )
    assert log.results.conclusion.doubtful is None


def test_two_readings_that_disagree_name_neither_and_put_nox_in_doubt(tmp_path):
    log = run(tmp_path, nox=1.08 * NOX_PPM, **parts())
    check, found = engine.checks(log)["nox_sum"], log.results.conclusion
    assert (check.verdict, check.bias) == ("fail", pytest.approx(0.08))
    assert (found.suspect, causes(log)) == (None, ["nox_analyser", "no_analyser", "no2_analyser"])
    # NO would have to be 0.88 of the NOx in place of 0.8, and NO2 0.28 in place of 0.2.
    assert [row.size for row in log.results.causes] == pytest.approx([0.08, 0.8 / 0.88 - 1, 0.2 / 0.28 - 1])
    assert "nox_g_kwh" in log.results.doubtful_points[0].split(",")
    assert "co2_g_kwh" not in log.results.doubtful_points[0].split(",")


def test_a_third_reading_names_the_analyser_and_its_correction_undoes_the_fault(tmp_path):
    readings = {"nox": 1.08 * NOX_PPM, "nox_sensor": 0.96 * NOX_PPM} | parts()
    config = 'channels.nox_sensor.accuracy = "3 %"\nchannels.nox_sensor.accuracy_floor = "2 ppm"\n'
    log = run(tmp_path / "as logged", config, **readings)
    assert (log.results.conclusion.suspect, causes(log)) == ("nox_analyser", ["nox_analyser"])
    line = log.results.causes[0].correction.splitlines()[-1]
    assert line.startswith("channels.nox.correction = { gain = 0.92")  # 1 / 1.08 is 0.926
    assert run(tmp_path / "corrected", config + line, **readings).results.conclusion.verdict == "pass"


def test_a_sensor_against_two_analysers_is_named_and_spoils_no_mass(tmp_path):
    log = run(tmp_path, nox=1.005 * NOX_PPM, nox_sensor=0.7 * NOX_PPM, **parts())
    assert log.results.conclusion.suspect == "nox_sensor"
    assert "nox_g_kwh" not in log.results.doubtful_points[0].split(",")


def test_a_loss_that_follows_the_no2_is_the_converter_and_has_no_correction(tmp_path):
    log = run(tmp_path, nox=NOX_PPM * (1 - 0.4 * NO2_SHARES), **parts(NO2_SHARES))
    assert "the NOx analyser's converter turns only about 60 % of the NO2" in log.results.conclusion.diagnosis_message
    assert (causes(log)[0], log.results.causes[0].correction) == ("nox_analyser", None)


def test_a_no2_that_is_a_difference_checks_nothing_even_after_a_correction(tmp_path):
    log = run(tmp_path, "channels.nox.correction = { gain = 1.1 }", nox=NOX_PPM, **parts())
    assert engine.checks(log)["nox_sum"].verdict == "not_evaluated"
    assert "Not checked: NOx, and" in log.results.conclusion.diagnosis_message


@pytest.mark.parametrize(("noise_ppm", "is_summed"), [(0.0, True), (2.0, False)])
def test_rounding_is_told_from_the_noise_of_a_third_analyser(noise_ppm, is_summed):
    rng, watch = np.random.default_rng(0), NoxParts()
    no, no2 = rng.uniform(20, 300, (2, 500))
    ppm = {"nox": no + no2 + rng.normal(0, noise_ppm, 500), "no": no, "no2": no2}
    watch.observe({name: 1e-6 * values.round() for name, values in ppm.items()})
    assert bool(watch.findings()) == is_summed


@pytest.mark.parametrize(
    ("config", "bias"),
    # With 20 % of NO2 and 10 % of ammonia, a sensor shows 0.8 + 0.16 + 0.1 of the NOx, or else 0.8 + 0.2 + 0.05.
    [("", 0.0), ("nox_sensor_no2 = 1.0\nnox_sensor_nh3 = 0.5", 1.06 / 1.05 - 1)],
)
def test_a_sensor_is_expected_to_show_part_of_the_no2_and_the_ammonia(config, bias, tmp_path):
    log = run(tmp_path, config, nox_sensor=1.06 * NOX_PPM, nh3=0.1 * NOX_PPM, **parts())
    assert engine.checks(log)["nox_sensor"].bias == pytest.approx(bias, abs=1e-9)
    assert "nox_sum" not in engine.checks(log)


def test_a_tailpipe_sensor_that_reads_high_may_show_ammonia(tmp_path):
    log = run(tmp_path, nox=NOX_PPM, tailpipe_nox=0.1 * NOX_PPM, tailpipe_nox_sensor=0.3 * NOX_PPM)
    check = engine.checks(log)["tailpipe_nox_sensor"]
    assert (check.verdict, log.results.conclusion.verdict) == ("not_evaluated", "pass")
    assert "no `tailpipe_nh3` channel" in check.message


@pytest.mark.parametrize("cold_ppm", [0.0, np.nan, 1650.0])
def test_a_cold_sensor_is_left_out(cold_ppm, tmp_path):
    rig = Rig(nox_sensors=("nox_sensor",), sensor_cold_s=90, sensor_cold_ppm=cold_ppm, noise=0.3)
    log = engine.run(engine.simulate(rig, engine.steps([0.3, 0.8, 0.5, 0.5], 60)), tmp_path, 'no2_share = "15 %"')
    check = engine.checks(log)["nox_sensor"]
    assert (check.verdict, check.bias) == ("pass", pytest.approx(0, abs=0.005))


@pytest.mark.parametrize(
    ("kept", "config", "verdict"),
    [
        (0.99, "", "pass"),
        (1.08, "", "fail"),
        (0.9, "", "fail"),
        (0.9, "removes_nox = true", "not_evaluated"),
        (np.array([1, 1, 0.9, 0.7, 0.8, 1]), "", "not_evaluated"),
        (0.6, "", "not_evaluated"),
        (0.6, "removes_nox = false", "fail"),
    ],
)
def test_nox_is_compared_across_a_catalyst_that_removes_none(kept, config, verdict, tmp_path):
    log = run(tmp_path, config, nox=NOX_PPM, tailpipe_nox=kept * NOX_PPM)
    assert (engine.checks(log)["bench_nox"].verdict, log.results.conclusion.suspect) == (verdict, None)
    assert ("nox_conversion" in "".join(log.results.doubtful_points)) == (verdict == "fail")


@pytest.mark.parametrize(("dosed", "verdict"), [(2.0, "pass"), (1.0, "pass"), (0.5, "fail")])
def test_the_nox_removed_needs_its_urea(dosed, verdict, tmp_path):
    nox_g_h = 3.6e6 * run(tmp_path / "alone", nox=NOX_PPM).samples.nox_kg_s.to_numpy()
    # A gram of NOx, as NO2, takes 60.055 / 2 / 46.006 / 0.325 = 2.008 g of solution.
    log = run(tmp_path / "dosed", nox=NOX_PPM, tailpipe_nox=0.1 * NOX_PPM, urea_g_h=dosed * 0.9 * 2.008 * nox_g_h)
    check = engine.checks(log)["nox_ammonia"]
    assert (check.verdict, check.bias) == (verdict, pytest.approx(1 / dosed - 1, abs=0.005))
    assert (causes(log)[:1], log.results.conclusion.suspect) == (["urea_meter"] * (verdict == "fail"), None)


def test_a_leak_is_not_blamed_on_the_nox_instruments_that_it_sets_apart(tmp_path):
    rig = Rig(catalyst=Catalyst("oxidation"), tailpipe_bases=dict(engine.BASES), tailpipe_leak=0.1, noise=0.3)
    log = engine.run(engine.simulate(rig, engine.steps([0.3, 0.8, 0.5, 1.0])), tmp_path)
    assert (engine.checks(log)["bench_nox"].verdict, causes(log)) == ("fail", ["tailpipe_sample_leak"])
    assert "That may follow from the same fault" in log.results.conclusion.diagnosis_message


def test_far_more_nox_behind_the_catalyst_may_be_benches_that_have_changed_places(tmp_path):
    log = run(tmp_path, nox=0.1 * NOX_PPM, tailpipe_nox=NOX_PPM)
    assert (causes(log)[0], log.results.conclusion.suspect) == ("swapped_columns", None)


@pytest.mark.parametrize(("channel", "ppm"), [("nox", 0.0), ("nox", [0.1, -0.1] * 3), ("tailpipe_nox", 0.0)])
def test_an_analyser_that_never_leaves_zero_gets_a_warning_and_is_in_doubt(channel, ppm, tmp_path):
    log = run(tmp_path, **{"nox": NOX_PPM, channel: ppm})
    assert [(own.severity, own.channel) for own in log.findings(rule="nox_at_zero")] == [("warning", channel)]
    assert f"{channel}_g_kwh" in log.results.doubtful_points[0].split(",")


def test_a_few_ppm_behind_a_catalyst_are_a_live_reading(tmp_path):
    assert not run(tmp_path, nox=NOX_PPM, tailpipe_nox=0.005 * NOX_PPM).findings(rule="nox_at_zero")


@pytest.mark.parametrize(
    ("readings", "cause"),
    [
        ({"nox": 0.0, "tailpipe_nox": 0.1 * NOX_PPM}, "nox_analyser"),
        ({"nox": NOX_PPM, "tailpipe_nox": 0.0, "tailpipe_nox_sensor": 0.1 * NOX_PPM}, "tailpipe_nox_analyser"),
    ],
)
def test_an_analyser_at_zero_comes_before_the_live_instruments(readings, cause, tmp_path):
    log = run(tmp_path, **readings)
    assert (log.results.conclusion.verdict, causes(log)[0]) == ("fail", cause)


def test_a_lone_sensor_and_a_lone_tailpipe_bench_say_what_they_do_not_give(tmp_path):
    log = engine.table(Rig(bases={"co2": "dry"})).rename(columns={"co2_dry [%]": "tailpipe_co2_dry [%]"})
    log = engine.run(log.assign(**{"nox_sensor [ppm]": np.linspace(200, 900, len(log))}), tmp_path)
    assert [len(log.findings(rule=rule)) for rule in ("tailpipe_alone", "nox_sensor_alone")] == [1, 1]
