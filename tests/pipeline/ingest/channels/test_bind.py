"""Names, units and bases. Expected values are worked out by hand from the units' definitions."""

import numpy as np
import pytest

from pipeline.core import FUELS, blend_fuels
from tests.support.reading import close, read, refusal


def one_row(columns):
    return ",".join(columns) + "\n" + ",".join(map(str, columns.values())) + "\n"


@pytest.mark.parametrize(
    ("label", "number", "channel", "expected", "basis"),
    [
        ("Air Flow (g/s)", 20, "air_flow", 0.02, "wet"),
        ("air_flow_kg_h", 36, "air_flow", 0.01, "wet"),
        ("AirFlow_dry[lb/min]", 60, "air_flow", 0.45359237, "dry"),
        ("air_flow [Nm3/h]", 3600, "air_flow", 1.29226, "wet"),  # 28.9646 g/mol over 22.41397 L/mol
        ("fuel_flow [cc/s]", 2, "fuel_flow", 0.00167, None),
        ("Vapor pressure [inHg]", 1, "vapour_pressure", 3386.389, None),
        ("dew_point_f", 50, "dew_point", 283.15, None),
        ("co2_dry [%]", 10, "co2", 0.1, "dry"),
        ("CO2 (wet) [Vol %]", 10, "co2", 0.1, "wet"),
        ("O2 [% dry]", 10, "o2", 0.1, "dry"),
        ("nox_dry_ppm", 10, "nox", 1e-5, "dry"),
        ("thc_wet [ppmC3]", 10, "thc", 3e-5, "wet"),
        ("h_to_c", 1.85, "h_to_c", 1.85, None),
    ],
)
def test_a_column_named_after_a_channel_needs_no_configuration(label, number, channel, expected, basis):
    log = read(one_row({label: number, "x": 1}))
    assert (log[channel], log.channels[channel].basis) == (close([expected], 1e-5), basis)


def test_a_line_overrides_the_unit_and_the_basis():
    cell = 'analyser_basis = "dry"\n[channels]\nco2 = { column = "c", unit = "ppm" }\nthc = { basis = "wet" }'
    log = read(one_row({"C [%]": 5, "THC [ppm]": 7}), cell)
    assert (log["co2"], log.channels["co2"].basis, log.channels["thc"].basis) == (close([5e-6]), "dry", "wet")


def test_constants_fill_every_row():
    log = read("speed [rpm],x\n1,1\n2,2\n", 'channels.ambient_temp = { value = "22 degC" }')
    assert (log["ambient_temp"], log.texts("ambient_temp")) == (close([295.15] * 2), ["22 degC"] * 2)


def test_gauge_pressure_gains_the_barometer_unless_that_is_bad():
    log = read("baro_pressure [kPa],intake_pressure [mbar (relative)]\n99,-200\n0,1500\n")
    assert log["intake_pressure"] == close([79e3, np.nan])


@pytest.mark.parametrize(
    ("columns", "cell", "fix"),
    [
        ({"air_flow": 300}, "", 'air_flow = { column = "air_flow", unit = "kg/h" }'),
        ({"air_flow [kPa]": 1}, "", "unit of pressure"),
        ({"air_flow [m3/h]": 1}, "", 'unit = "m3/h at 20 degC, 101.325 kPa"'),
        ({"fuel_flow [L/h]": 1}, "", "density = "),
        ({"baro_pressure [psig]": 1}, "", "gauge"),
        ({"dew_point [furlong]": 1}, "", "not a known unit"),
        ({"MF_IA [kg/h]": 1}, 'channels.air_flow = "MF_AI"', 'air_flow = "MF_IA"'),
        ({"MF_IA [kg/h]": 1}, "channels.air_flow = 9", "no column 9"),
        ({"a": 1}, 'channels.baro_pressure = { header = "p_atm" }', "no value named 'p_atm'"),
        ({"fuel_mass [kg]": 1}, "", "time of each reading"),
        ({"T [C]": 1, "t [K]": 2}, 'channels.exhaust_temp = "T"', "positions 1, 2"),
    ],
)
def test_refusals_show_the_fix(columns, cell, fix):
    assert fix in refusal(one_row(columns | {"x": 1}), cell, density=None)


@pytest.mark.parametrize(
    ("columns", "channel", "fix"),
    [
        ({"CO2 [%]": 1}, "co2", 'co2 = { column = "CO2", basis = "dry" }'),
        ({"exhaust_temp": 1}, "exhaust_temp", 'unit = "degC"'),
        ({"co2_dry [%]": 1, "co2_wet [%]": 1}, "co2", 'co2 = "co2_dry"'),
        ({"dew_point": 1, "vapour_pressure [kPa]": 1}, "dew_point", 'unit = "degC"'),
    ],
)
def test_a_channel_that_can_be_spared_is_left_out_with_the_fix(columns, channel, fix):
    log = read(one_row(columns | {"x": 1}))
    assert channel not in log.channels
    assert (log.finding("unusable_channel", channel).severity, fix in log.finding("unusable_channel").message) == (
        "error",
        True,
    )


def test_a_row_number_is_not_nitric_oxide():
    assert read(one_row({"No.": 1, "speed [rpm]": 900})).log.findings == []


@pytest.mark.parametrize(
    ("label", "channel", "number", "likely"),
    [
        ("baro_pressure [Pa]", "baro_pressure", 1016, "hPa"),
        ("baro_pressure [kPa]", "baro_pressure", 29.9, "inHg"),
        ("relative_humidity [-]", "relative_humidity", 40, "%"),
        ("exhaust_pressure [kPa]", "exhaust_pressure", 14, "kPa gauge"),
        ("ambient_temp [K]", "ambient_temp", 22, "degC"),
        ("baro_pressure [Pa]", "baro_pressure", -5, None),
    ],
)
def test_the_likely_unit_of_an_impossible_reading(label, channel, number, likely):
    log = read(one_row({label: number, "x": 1}))
    assert log.log.likely_unit(channel, log[channel][0]) == likely


def test_values_are_described_as_logged():
    log = read(one_row({"fuel_flow [L/h]": 12.3, "ambient_temp [°F]": 70}))
    assert [log.log.describe(name, log[name][0]) for name in ("fuel_flow", "ambient_temp")] == ["12.3 L/h", "70 °F"]


def test_extras_keep_numbers_and_text():
    log = read(
        "speed [rpm];Mode;T_w [°C]\n1;=idle;80,5\n2;3;\n", 'extras = { mode = "mode", water = "T_w", oil = "T_o" }'
    )
    assert [tuple(row.values()) for row in log.blocks[0].extras.to_pylist()] == [
        (1, "mode", None, None, "=idle"),
        (2, "mode", None, 3.0, None),
        (1, "water", "°C", 80.5, None),
        (2, "water", "°C", None, None),
    ]
    assert log.finding("missing_extra").channel == "oil"


@pytest.mark.parametrize(
    ("header", "unit", "expected_pa"),
    [
        ("baro_pressure [bar],Boost pressure (gauge) [bar]", "", 1.8e5),
        ("baro_pressure [bar],P_boost_rel [bar]", "", 1.8e5),
        ("baro_pressure [bar],P_in (g) [bar]", "", 1.8e5),
        ("baro_pressure,P_in (g)\nbar,bar", "", 1.8e5),
        ("baro_pressure,P_in\nabsolute,gauge\nbar,bar", "", 1.8e5),
        ("baro_pressure,P_in\nCell,Strain gauge\nbar,bar", "", 0.8e5),
        ("baro_pressure [bar],Boost gauge [bara]", "", 0.8e5),
        ("baro_pressure [bar],P_boost_rel [bar]", ', unit = "bar"', 0.8e5),
    ],
)
def test_a_header_that_says_gauge(header, unit, expected_pa):
    log = read(f"{header}\n1,0.8\n", f"channels.intake_pressure = {{ column = 2{unit} }}")
    assert log["intake_pressure"] == close([expected_pa])


def test_a_gauge_name_is_a_finding_and_holds_for_a_unit_in_the_cells():
    log = read("baro_pressure [bar],P_rel\n1,0.8 bar\n", 'channels.intake_pressure = "P_rel"')
    assert (log["intake_pressure"], log.finding("gauge_pressure").severity) == (close([1.8e5]), "info")


@pytest.mark.parametrize("density", [None, 835.0])
def test_a_normal_volume_of_fuel_asks_for_a_gas_density(density):
    message = refusal(one_row({"fuel_flow [Nm3/h]": 1, "x": 1}), density=density)
    assert "`density" in message
    assert "blend_by" in message


def test_a_gas_density_with_a_liquid_unit_is_a_warning():
    finding = read(one_row({"fuel_flow [L/h]": 1, "x": 1}), density=0.835).finding("fuel_density")
    assert finding.severity == "warning"
    assert "0.835 kg/L" in finding.message
    assert "fuel_density" not in read(one_row({"fuel_flow [Nm3/h]": 1, "x": 1}), density=0.717).rules


@pytest.mark.parametrize(
    ("label", "channel", "expected"),
    [
        ("air_flow (x10-3 kg.s-1)", "air_flow", 0.02),
        ("air_flow (kg/s) x10-3", "air_flow", 0.02),
        ("air_flow [Mg/h]", "air_flow", 20 / 3.6),
        ("fuel_flow_kgs", "fuel_flow", 20),
        ("ambient_temp_C", "ambient_temp", 293.15),
        ("speed [krpm]", "speed", 20_000),
        ("thc_wet [volppmC]", "thc", 20e-6),
        ("lambda_sensor [AFR (14.7)]", "lambda_sensor", 20 / 14.7),
    ],
)
def test_units_as_other_programs_spell_them(label, channel, expected):
    assert read(one_row({label: 20, "x": 1}))[channel] == close([expected])


def test_a_gas_by_composition_needs_no_density():
    # By hand: 0.9 * 16.043 + 0.1 * 28.014 = 17.240 g/mol, over the ideal gas's 22.414 L/mol at 0 degC.
    gas = blend_fuels([(FUELS["methane"], 0.9), (FUELS["nitrogen"], 0.1)], by="mole", name="gas")
    log = read(one_row({"fuel_flow [Nm3/h]": 3600, "x": 1}), fuel=gas)
    assert log["fuel_flow"] == close([17.240 / 22.414], 1e-4)


# By hand: 1 L/min of methane at 0 degC is 60 * 16.043 / 22.414 = 42.946 g/h, and at 20 degC 40.016 g/h.
@pytest.mark.parametrize(
    ("unit", "g_h", "is_assumed"),
    [
        ("ln/min", 42.946, False),
        ("mln/min", 0.042946, False),
        ("m³n/h", 715.76, False),
        ("m3/h i.N.", 715.76, False),
        ("slm", 42.946, True),
        ("sccm", 0.042946, True),
        ("ls/min", 40.016, True),
        ("slm at 20 degC", 40.016, False),
    ],
)
def test_the_units_of_mass_flow_controllers(unit, g_h, is_assumed):
    log = read(one_row({f"fuel_flow [{unit}]": 1, "x": 1}), fuel=FUELS["methane"])
    assert (log["fuel_flow"] * 3.6e6, "assumed_reference" in log.rules) == (close([g_h], 1e-4), is_assumed)


@pytest.mark.parametrize("unit", ["Nltr/Std", "Normliter", "Sm3/h", "l/Stunde"])
def test_a_volume_is_never_advised_to_be_a_mass(unit):
    assert "kg/h" not in refusal(one_row({f"air_flow [{unit}]": 50, "x": 1}))


def test_nor_is_an_impossible_volume():
    log = read(one_row({"fuel_flow [m3/s]": 20, "x": 1}))
    assert log.log.likely_unit("fuel_flow", log["fuel_flow"][0]) is None


def test_a_concentration_by_mass_is_never_advised_to_be_one_by_volume():
    log = read(one_row({"NOx [mg/Nm3]": 900, "x": 1}), 'channels.nox = { column = "NOx", basis = "dry" }')
    assert 'unit = "ppm"' not in log.finding("unusable_channel").message
