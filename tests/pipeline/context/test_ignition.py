"""The NOx correction follows the ignition. By hand from 40 CFR 1065.670, with 1 % of water in the air."""

import pytest

from tests.support.logs import process, write_log

FACTORS = {"compression": 9.953 * 0.01 + 0.832, "spark": 18.840 * 0.01 + 0.68094}


@pytest.mark.parametrize(
    ("fuel", "afr", "ignition", "is_toss_up"),
    [
        ("h_to_c = 1.85", 14.5, "spark", False),
        ("h_to_c = 1.85", 19.0, "compression", True),
        ("h_to_c = 1.85", 40.0, "compression", False),
        ('formula = "C8H18"', 22.0, "spark", False),
        ('formula = "C12H26"', 22.0, "compression", False),
        ("blend = { diesel = 1 }", 14.5, "spark", True),
        ("blend = { methane = 1 }", 29.0, "spark", False),
        ("blend = { methane = 1 }", 60.0, "spark", True),
        ("blend = { hydrogen = 1 }", 34.5, "spark", False),
        ("blend = { hydrogen = 1 }", 80.0, "compression", False),
    ],
)
def test_fuel_and_mixture_decide(tmp_path, fuel, afr, ignition, is_toss_up):
    path = write_log(tmp_path / "a.csv", {"air_flow [kg/h]": 10 * afr, "nox_wet [ppm]": 500})
    log = process(path, f'[fuels.f]\n{fuel}\n[cells.default]\nfuel = "f"')
    assert log.samples.nox_corrected_kg_s[0] / log.samples.nox_kg_s[0] == pytest.approx(FACTORS[ignition])
    assert bool(log.findings(rule="ignition_unclear", severity="warning")) == is_toss_up
