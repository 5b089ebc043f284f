import json
import re
import shlex
from pathlib import Path

import pytest

from flows.cli import main
from pipeline import core

PAGE = (Path(__file__).parents[3] / "docs" / "calc.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```console\n\$ dynogas calc (.+?)\n(.*?)```", PAGE, re.S)
NACA_FUEL = "--fuel CH2.0853 --lhv '18900 Btu/lb'"  # H/C of 0.175 by mass


@pytest.fixture
def answer(capsys):
    def run(command):
        assert main(["calc", *shlex.split(command), "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return run


@pytest.mark.parametrize(("command", "output"), EXAMPLES, ids=[command.split()[0] for command, _ in EXAMPLES])
def test_the_documented_examples(command, output, capsys):
    assert main(["calc", *shlex.split(command)]) == 0
    assert capsys.readouterr().out == output


@pytest.mark.parametrize(
    ("command", "key", "expected", "within"),
    [
        # NACA TN 1086, to one reading of its charts
        (f"fuel-for-temp {NACA_FUEL} --from-temp '900 degR' --to-temp '1860 degR'", "fuel_air_ratio", 0.0138, 1.5e-4),
        (
            f"fuel-for-temp {NACA_FUEL} --from-temp 1620R --to-temp 1900R --burned-ratio 0.0138",
            "added_fuel_air_ratio",
            0.0045,
            1.5e-4,
        ),
        (f"temp-for-fuel {NACA_FUEL} --from-temp 900R --fuel-air-ratio 0.0138", "temp_k", 1860 / 1.8, 5),
        (
            f"mix {NACA_FUEL} --stream '1 lb/s, 0.0138, 1620 R' --stream '3 lb/s, 0.007, 1200 R'",
            "temp_k",
            1310 / 1.8,
            5,
        ),
        (
            f"afterburn {NACA_FUEL} --fuel-air-ratio 0.08 --exhaust-temp 1960R --air-temp 411R --added-air 2",
            "temp_k",
            1425 / 1.8,
            5,
        ),
        # 40 CFR 1065.650(g)(2)(ii), with its weights typed, and as G3, whose idle has no power whatever is typed
        (
            "weighted --mode '4.5383 kW, 2.25842 g/h, 85 %' --mode '0 W, 0.063443 g/h, 0.15'",
            "weighted_g_kwh",
            0.5001,
            5e-5,
        ),
        (
            "weighted --cycle g3 --mode '4.5383 kW, 2.25842 g/h' --mode '90 W, 0.063443 g/h'",
            "weighted_g_kwh",
            0.5001,
            5e-5,
        ),
        # McAllister, Examples 2.7 and 2.3 (whose air has no CO2), and Table 2.3
        (
            "flame --fuel H2 --oxygen 100% --equivalence-ratio 1 --pressure '18.94 MPa'",
            "adiabatic_flame_temp_k",
            3832.4,
            4,
        ),
        ("excess-air --fuel C7H16 --co2 8.4% --o2 8.8%", "lambda", 1.67, 0.005),
        ("fuel --fuel ethanol", "hhv_j_kg", 29.7e6, 0.05e6),
        ("fuel --fuel C2H6 --hhv '51.9 MJ/kg'", "lhv_j_kg", 51.9e6 - 3 * 43.92e6 / 30.07, 0.01e6),
        # McAllister, exercise 2.2, by hand: O2 / dry gas = 2 (lambda - 1) / (2 lambda / 0.20946 - 1)
        ("excess-air --fuel methane --o2 3%", "lambda", 1.97 / (2 - 0.06 / 0.20946), 1e-9),
        # McAllister, exercise 2.4, by hand from Table 2.2, whose CO2 and H2O are rounded to 0.01 kJ/mol
        (
            "fuel --fuel C8.26H15.5 --formation-enthalpy '-250 MJ/kmol'",
            "lhv_j_kg",
            1e9 * (8.26 * 0.39352 + 7.75 * 0.24183 - 0.25) / (8.26 * 12.0107 + 15.5 * 1.00794),
            0.002e6,
        ),
        # Torii, Table 4, whose air has no argon
        *(
            (f"flame {fuel} --oxygen 21.0084% --air-temp 298K", "adiabatic_flame_temp_k", temp_k, 1.5)
            for fuel, temp_k in {
                "--fuel C2H2 --equivalence-ratio 1.3": 2607.57,
                "--fuel n-butane --equivalence-ratio 1": 2269.20,
                "--fuel 'ethanol vapor' --equivalence-ratio 1": 2236.29,
                "--fuel C3H6 --formation-enthalpy '48790 cal/mol' --equivalence-ratio 1.1": 2473.37,
            }.items()
        ),
        # "Lambda as a Diagnostic Tool" (austincc.edu), which prints two decimals and does not round them
        ("excess-air --fuel CH1.8O0.017 --co2 13.78% --o2 2.29% --co 0.01% --thc 834ppmC6", "lambda", 1.07, 0.01),
        # Guha, equation 12 and Table 3, whose whole-number atomic masses give methane a number 0.3 % higher
        (
            "exhaust --fuel methane --fuel-air-ratio 0.04 --property-model guha",
            "gas_constant_j_kg_k",
            287.05 * (1 + 0.04 * 1.811) / 1.04,
            0.1,
        ),
        # By hand: 0.6 mol of CH4 gives 0.6 * 802.3 kJ (McAllister, Table 2.2) and weighs 27.229 g with 0.4 mol of CO2
        ("fuel --fuel 'CH4=60, CO2=40' --blend-by volume", "lhv_j_kg", 0.6 * 802.3e3 / 27.229e-3, 0.01e6),
        # By hand: CH4 + 2 O2 leaves 1 CO2 in 2 / 0.20946 - 1 moles of dry gas; 36 L/h of 0.8 kg/L
        ("exhaust --fuel methane --excess-air 0%", "x_co2_dry", (1 + 0.00066 / 0.20946) / (2 / 0.20946 - 1), 1e-12),
        ("exhaust --air-flow 1kg/s --fuel-flow '36 L/h' --density '0.8 kg/L'", "exhaust_flow_kg_s", 1.008, 1e-12),
        ("exhaust --afr 29.150575891", "lambda", 2, 1e-9),
    ],
)
def test_known_answers(answer, command, key, expected, within):
    assert answer(command)[key] == pytest.approx(expected, abs=within)


@pytest.mark.parametrize(
    "humidity",
    [
        "--vapour-pressure '1186.6 Pa'",
        "--dew-point '9.5 degC'",
        "--relative-humidity 50.77% --ambient-temp 68degF",
        "--humidity-ratio '7.47 g/kg'",
    ],
)
def test_every_kind_of_humidity_without_fuel(answer, humidity):
    result = answer(f"exhaust --equivalence-ratio 0 --baro-pressure '99.98 kPa' {humidity}")
    assert result["x_h2o_wet"] == pytest.approx(0.011868, abs=1e-6)  # the example of 40 CFR 1065.645
    assert result["lambda"] is None


@pytest.mark.parametrize("fuel", ["gasoline", "e85", "methane"])
@pytest.mark.parametrize("basis", ["dry", "wet"])
@pytest.mark.parametrize(
    ("lambda_ratio", "gases"),
    [
        *((ratio, gases) for ratio in (1.2, 8) for gases in ("o2", "co2", "co2 o2", "co2 o2 co")),
        *((0.8, gases) for gases in ("co2 co", "o2 co", "co2 o2 co")),
    ],
)
def test_excess_air_recovers_the_mixture_that_was_burned(answer, fuel, basis, lambda_ratio, gases):
    exhaust = answer(f"exhaust --fuel {fuel} --lambda {lambda_ratio}")
    readings = " ".join(f"--{gas} {exhaust[f'x_{gas}_{basis}']}" for gas in gases.split())
    result = answer(f"excess-air --fuel {fuel} --basis {basis} {readings}")
    # A round trip. The balances stop after a fixed number of passes, which leaves a small error.
    assert result["lambda"] == pytest.approx(lambda_ratio, rel=1e-5)


@pytest.mark.parametrize(
    ("command", "remark"),
    [
        ("excess-air --fuel methane --co2 7.3% --o2 5%", "taken as wet"),
        ("excess-air --fuel gasoline --co2 12.3% --o2 1.2%", "If they are dry, the mixture is rich"),
        ("excess-air --co2 14.8% --o2 0.3%", "CO is taken as zero"),
        ("excess-air --co2 9% --o2 10%", "do not quite fit"),
        ("excess-air --o2 0.3%", "A rich exhaust can hold this much O2"),
        ("excess-air --co2 11.9%", "A rich one at lambda 0.86"),
        ("excess-air --o2 20.8%", "close to air"),
        ("fuel --fuel C4H10", "taken as butane, a gas, with its heating value"),
        ("fuel --fuel C8H18", "also fits octane"),
        ("fuel --lhv '18400 kJ/kg'", "Was 18400 Btu/lb meant?"),
        ("fuel --hhv '19600 kJ/kg'", "Was 19600 Btu/lb meant?"),
        ("fuel --fuel CH1.9 --lhv '10200 kJ/kg'", "Was 10200 kcal/kg meant?"),
        ("fuel --lhv '120 MJ/kg'", "hydrogen"),
        ("fuel --lhv '36 MJ/kg'", "Was 36 MJ/L meant?"),
        ("fuel --fuel methane --lhv '35.8 MJ/kg'", "Was 35.8 MJ/m3 meant?"),
        ("fuel --fuel methane --lhv '55.5 MJ/kg'", "Was --hhv meant?"),
        ("fuel --fuel methane --formation-enthalpy '-17895 J/mol'", "Was -17895 cal/mol meant?"),
        ("fuel --fuel isooctane --formation-enthalpy '259 kJ/mol'", "Was -259 kJ/mol meant?"),
        ("fuel --fuel C5H12 --formation-enthalpy '-173 kJ/kmol'", "Was -173 kJ/mol meant?"),
        ("exhaust --lambda 2 --baro-pressure '1013 kPa'", "Was 1013 hPa meant?"),
        ("flame --lambda 2 --baro-pressure '760 kPa'", "Was 760 mmHg meant?"),
        ("exhaust --lambda 14.7", "Was --afr 14.7 meant?"),
        ("exhaust --fuel methanol --lambda 6.4", "Was --afr 6.4 meant?"),
        ("temp-for-fuel --from-temp 300K --lambda 250", "Was --lambda 2.5 (250 %) meant?"),
        ("exhaust --air-flow 600kg/h --fuel-flow 6.7g/h", '--fuel-flow "6.7 g/s"'),
    ],
)
def test_remarks_on_what_is_doubtful(answer, command, remark):
    assert remark in " ".join(answer(command)["notes"])


@pytest.mark.parametrize(
    "command",
    [
        "exhaust --lambda 8 --baro-pressure '76 kPa'",
        "exhaust --afr 200",
        "exhaust --air-flow 600kg/h --fuel-flow 0kg/h",
        "fuel --lhv '40.5 MJ/kg'",
        "fuel --fuel CH3OH --formation-enthalpy '-201.54 kJ/mol'",
        *(f"fuel --fuel {name} --lhv {fuel.lhv_j_kg}J/kg" for name, fuel in core.FUELS.items() if fuel.lhv_j_kg > 2e6),
    ],
)
def test_does_not_doubt_sound_values(answer, command):
    assert not re.search("meant|Check|unusually", " ".join(answer(command)["notes"]))


def test_says_what_it_assumed(answer):
    notes = " ".join(answer("flame --h-to-c 2 --lambda 1 --air-temp '-20 degC'")["notes"])
    assert "estimated from H/C" in notes
    assert "air is dry" in notes


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("exhaust", "how much fuel"),
        ("weighted --cycle G3 --mode '1 kW, 9 g/h'", "2 modes, not 1"),
        ("weighted --cycle G3 --mode '0 kW, 1 g/h' --mode '1 kW, 9 g/h'", "in this order"),
        ("weighted --cycle G4 --mode '1 kW, 9 g/h'", "unknown cycle"),
        ("weighted --mode '1 kW, 9 g/h'", "with a weight"),
        ("weighted --mode '1 kW, 9 g/h, 0.5'", "sum to 0.5"),
        ("weighted --mode '0 kW, 9 g/h, 1'", "no mode has any power"),
        ("exhaust --lambda 1 --afr 20", "not both"),
        ("exhaust --lambda 0", "more than zero"),
        ("exhaust --lambda nan", "number"),
        ("exhaust --lambda 0.2", "soot limit"),
        ("exhaust --lambda 1e-320", "too large"),
        ("exhaust --excess-air 20", "percentage"),
        ("exhaust --fuel-flow 1kg/h", "needs --air-flow"),
        ("exhaust --air-flow 600 --fuel-flow 1kg/h", "no unit"),
        ("exhaust --air-flow 600kPa --fuel-flow 1kg/h", "unit of pressure"),
        ("exhaust --air-flow 1e308kg/s --lambda 2", "too large"),
        ("exhaust --air-flow 600kg/h --fuel-flow -1L/h", "0 or more"),
        ("exhaust --air-flow 600kg/h --fuel-flow 1L/h --fuel methane", "--density"),
        ("exhaust --lambda 2 --exhaust-temp '-300 degC'", "from 200 to 6000 K"),
        ("exhaust --lambda 2 --vapour-pressure 2bar", "not below the barometric"),
        ("exhaust --lambda 2 --relative-humidity 40%", "go together"),
        ("exhaust --lambda 2 --relative-humidity 40 --ambient-temp 20degC", "from 0 to 1"),
        ("fuel --fuel deisel", "Did you mean diesel"),
        ("fuel --fuel water", "does not burn"),
        ("fuel --fuel hydrogen --h-to-c 2", "no carbon"),
        ("fuel --lhv '42.8 J/kg'", "--lhv"),
        ("fuel --fuel H2 --hhv 10MJ/kg", "evaporate"),
        ("flame --fuel C4H9OH --lambda 1", "heating value of C4H9OH"),
        ("flame --lambda 1 --pressure 1barg", "gauge"),
        ("flame --fuel CO --lhv 120MJ/kg --oxygen 100% --lambda 1", "no flame temperature"),
        ("excess-air --fuel H2 --co2 1% --o2 10%", "carbon"),
        ("excess-air", "Give --o2, --co2 or both"),
        ("excess-air --fuel gasoline --co2 11.5% --o2 0.2%", "looks rich, at a lambda of about 0.86"),
        ("excess-air --fuel gasoline --co2 13% --o2 0.2%", "--basis wet"),
        ("excess-air --co2 15% --o2 15%", "too high"),
        ("excess-air --co2 3% --o2 3%", "too low"),
        ("excess-air --co2 20%", "more than its air can give"),
        ("excess-air --o2 0%", "give --co"),
        ("excess-air --o2 21%", "no burned fuel"),
        ("excess-air --o2 0% --co 35%", "soot limit"),
        ("exhaust --lambda 0.9 --property-model guha", "lambda 1 or more"),
        ("exhaust --lambda 2 --exhaust-temp 2100K --property-model guha", "250 to 2000 K"),
        ("exhaust --afr 1.2", "Was --lambda 1.2 meant?"),
        ("exhaust --air-flow 600kg/h --fuel-flow 24kg/s", '--fuel-flow "24 kg/h"'),
        ("exhaust --lambda 2 --baro-pressure 99Pa", "Was 99 kPa meant?"),
        ("exhaust --lambda 2 --baro-pressure 1.013kPa --dew-point 10degC", "Was 1.013 bar meant?"),
        ("fuel --lhv '42.8 kJ/kg'", "Was 42.8 MJ/kg meant?"),
        ("fuel --fuel N2", "does not burn"),
        ("fuel --fuel carbon-dioxide", "does not burn"),
        ("fuel --fuel methane=60,N2=40", "--blend-by"),
        ("fuel --fuel methane=60,N2 --blend-by mole", "with its share"),
        ("fuel --fuel diesel=60,N2=40 --blend-by mole", "blend by mass"),
        ("fuel --blend-by mole", "needs a blend"),
        ("fuel --formation-enthalpy -250kJ/mol", "not a molecule"),
        ("fuel --fuel C5H12 --formation-enthalpy -2MJ/kg", "kJ/mol"),
        ("fuel --fuel C5H12 --formation-enthalpy -173500kJ/mol", "sign and unit"),
        ("fuel --fuel C5H12 --formation-enthalpy -173kJ/mol --lhv 45MJ/kg", "not both"),
        ("flame --fuel CH3OCH3 --lambda 1", "heating value of CH3OCH3"),
        ("fuel-for-temp --from-temp 900K --to-temp 800K", "cannot cool"),
        ("fuel-for-temp --from-temp 300K --to-temp 2500K", "from 200 to 2000 K"),
        ("fuel-for-temp --from-temp 300K --to-temp 1900K --burned-ratio 0.05", "does not reach"),
        ("temp-for-fuel --from-temp 300K --lambda 1", "above 2000 K"),
        ("temp-for-fuel --from-temp 300K --lambda 0.9", "is rich"),
        ("temp-for-fuel --from-temp 300K --lambda 3 --burned-ratio 0.05", "more than the total"),
        ("mix --stream '1 kg/s, 0, 300 K'", "at least twice"),
        ("mix --stream '1 kg/s, 300 K' --stream '1 kg/s, 0, 300 K'", "is not an air flow"),
        ("mix --stream '0 kg/s, 0, 300 K' --stream '0 kg/s, 0, 300 K'", "above zero"),
        ("mix --stream '1 kg/s, 0.1, 900 K' --stream '0.1 kg/s, 0, 300 K'", "is rich"),
        ("afterburn --lambda 1.2 --exhaust-temp 900K", "not rich"),
        ("afterburn --lambda 0.8 --exhaust-temp 900K --added-air 10%", "at least 0.25"),
    ],
)
def test_impossible_input_gets_one_line_and_exit_code_2(command, message, capsys):
    assert main(["calc", *shlex.split(command)]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert message in printed.err
    assert printed.err.count("\n") == 1
