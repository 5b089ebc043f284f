"""Expected values are the worked examples of 40 CFR 1065, to their printed digits."""

import pytest

from pipeline.core.analysers import GasReading, correct_drift, correct_nox_for_humidity, correct_removed_water
from tests.support.exhaust import checked


def test_drift_example_of_1065_672():
    found = correct_drift(435.5, span_gas=1800.0, pre_zero=0.6, post_zero=-5.2, pre_span=1800.5, post_span=1695.8)
    assert found == pytest.approx(450.2, abs=0.05)


def test_responses_not_taken_before_the_test_count_as_exact():
    assert correct_drift(1750.0, span_gas=1800.0, post_zero=0.0, post_span=1700.0) == pytest.approx(1800)


def test_removed_water_example_of_1065_659():
    assert correct_removed_water(29.0, 8.601e-3, 34.04e-3) == pytest.approx(28.3, abs=0.05)
    assert GasReading(29.0, 8.601e-3).amount(dry=1 - 34.04e-3, water=34.04e-3) == pytest.approx(28.3, abs=0.05)


def test_a_sample_is_never_wetter_than_the_exhaust():
    assert correct_removed_water(29.0, 0.02, 0.01) == pytest.approx(29.0)


@pytest.mark.parametrize(("ignition", "nox", "printed"), [("compression", 700.5, 736.2), ("spark", 154.7, 169.5)])
def test_nox_humidity_examples_of_1065_670(ignition, nox, printed):
    assert correct_nox_for_humidity(nox, 0.022, ignition) == pytest.approx(printed, abs=0.05)


@pytest.mark.parametrize(
    ("form", "factors"),
    [  # By hand, at 5, 10.71 and 20 g/kg and 298 K.
        ("kh_d", (0.9105, 1.0001, 1.1460)),
        ("kh_g", (0.8258, 0.9999, 1.1630)),
        ("kh_d_temperature", (0.9059, 1.0000, 1.2035)),
        ("cfr1065", (0.9114, 1.0005, 1.1421)),
        ("none", (1, 1, 1)),
    ],
)
def test_the_cell_chooses_the_humidity_correction(tmp_path, form, factors):
    humidity = {"vapour_pressure [kPa]": None, "humidity_ratio [g/kg]": [5, 10.71, 20, 26], "ambient_temp [K]": 298}
    log = checked(tmp_path, humidity | {"nox_wet [ppm]": 500}, f'nox_humidity = "{form}"\nignition = "compression"')
    ratio = log.samples.nox_corrected_kg_s / log.samples.nox_kg_s
    assert ratio[:3].tolist() == pytest.approx(factors, abs=6e-5)
    assert ratio.isna()[3] == form.startswith("kh") == bool(log.findings(rule="nox_not_corrected"))
