import json
import shlex

import pytest

from flows.cli import main

HUMID = "--vapour-pressure '1.2159 kPa'"
WARM = "--ambient-temp 303.15K --baro-pressure 97kPa --vapour-pressure 1.94kPa"


@pytest.mark.parametrize(
    ("command", "key", "expected", "within"),
    [  # All by hand. The charge is CH1.85 at lambda 1.6 with a quarter of EGR by mass, in air with 375 ppm of CO2.
        (f"egr --gas o2 --intake 17.9532% --exhaust 8.1934% {HUMID}", "egr_mass_fraction", 0.25, 2e-4),
        (f"egr --intake 2.1581% --exhaust 8.5314% --basis wet {HUMID}", "x_o2_charge", 0.173876, 1e-4),
        ("engine --displacement 2L --speed 3000rpm --torque 159.155Nm", "bmep_pa", 1e6, 1),
        ("engine --displacement 2L --speed 3000rpm --power 50kW --strokes 2", "bmep_pa", 5e5, 1),
        (f"air-flow --volume-flow '100 m3/h' {WARM}", "air_flow_kg_s", 110.625 / 3600, 1e-6),
    ],
)
def test_answers(command, key, expected, within, capsys):
    assert main(["calc", *shlex.split(command), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[key] == pytest.approx(expected, abs=within)


@pytest.mark.parametrize(
    ("command", "remedy"),
    [
        ("egr --intake 9% --exhaust 2%", "lies between"),
        ("egr --intake 2% --exhaust 19%", "Check --exhaust"),
        ("egr --intake 2% --exhaust 9% --fuel hydrogen", "--gas o2"),
        ("engine --displacement 2L --speed 3000rpm", "--torque"),
        ("air-flow --volume-flow '100 m3/h'", "--ambient-temp"),
        (f"air-flow --volume-flow '100 Nm3/h' {WARM}", "actual volume"),
        (f"air-flow --pressure-drop 40kPa --diameter 75mm {WARM}", "a quarter"),
    ],
)
def test_refusals(command, remedy, capsys):
    assert main(["calc", *shlex.split(command)]) == 2
    assert remedy in capsys.readouterr().err
