"""Columns that bear a channel's name, and the settings that overrule the guess."""

import pytest

from pipeline.core import FUELS
from tests.support.logs import process, write_log
from tests.support.reading import close, read, refusal

DRY = 'analyser_basis = "dry"\n'


def gases(header, *values, cell="", fuel=None):
    rows = "".join(",".join([str(value)] * (header.count(",") + 1)) + ",300\n" for value in values)
    return read(f"{header},air_flow [kg/h]\n{rows}", DRY + cell, fuel=fuel)


def test_a_contradicting_unit_is_a_note_unless_the_channel_has_a_line():
    assert gases("CH4 [degC]", 80).finding("not_a_channel", "ch4").severity == "info"
    assert gases("CH4 [degC]", 80, cell='channels.ch4 = "CH4"').finding("unusable_channel", "ch4").severity == "error"
    assert gases("CH4 [degC]", 80, cell='channels.ch4 = { unit = "ppm" }')["ch4"] == close([80e-6])


def test_a_main_meter_is_not_passed_over_for_its_unit():
    assert "`air_flow = false`" in refusal("air_flow [V],fuel_flow [kg/h]\n2,5\n")
    assert "air_flow" not in read("air_flow [V],fuel_flow [kg/h]\n2,5\n", "channels.air_flow = false").channels


@pytest.mark.parametrize(
    ("header", "is_methane"),
    [
        ("CH1 [ppm],CH2 [ppm],CH3 [ppm],CH4 [ppm],CH5 [ppm]", False),
        ("CH3 oil [degC],Alarm,CH4 [ppm]", False),
        ("CH4 [ppm],a,b,CH1 [V],CH5 [V]", False),
        ("CH1 [V],CH2 [V],a,b,CH4 [ppm]", True),
        ("CH3 [degC],CH4 [degC],CH5 [degC],a,b,CH4 [ppm]", True),
        ("CH2O [ppm],CH4 [ppm],CH3OH [ppm]", True),
    ],
)
def test_methane_among_numbered_inputs(header, is_methane):
    assert ("ch4" in gases(header, 40).channels) == is_methane


def test_one_neighbour_of_another_gas_is_no_series():
    assert {"o2", "co2"} <= gases("O2 [%],O3 [ppm],CO1 [ppm],CO2 [%]", 8).channels.keys()


def test_a_share_of_the_fuel_is_told_by_its_highest_value():
    log = gases("H2 [%]", *[0] * 300, 2.5)
    assert ("h2" in log.channels, log.finding("not_a_channel", "h2").severity) == (False, "warning")
    assert gases("CH4 [%]", 95).finding("not_a_channel", "ch4").severity == "info"


@pytest.mark.parametrize(
    ("label", "value", "cell", "fuel"),
    [
        ("H2 [%]", 0.4, "", "diesel"),
        ("H2 [ppm]", 25_000, "", "diesel"),
        ("h2_dry [%]", 2.5, "", "diesel"),
        ("H2 [%]", 2.5, 'channels.h2 = "H2"', "diesel"),
        ("H2 [%]", 2.5, "", "hydrogen"),
    ],
)
def test_an_analyser_of_a_fuel_gas_is_read(label, value, cell, fuel):
    assert "h2" in gases(label, value, cell=cell, fuel=FUELS[fuel]).channels


@pytest.mark.parametrize(("label", "value"), [("Water flow [L/min]", 90), ("Water flow [t/h]", 400), ("Water flow", 9)])
def test_a_coolant_is_a_note(tmp_path, label, value):
    log = process(write_log(tmp_path / "log.csv", {label: value}))
    assert log.samples.exhaust_flow_kg_s[0] == pytest.approx(310 / 3600)
    assert {(found.rule, found.severity) for found in log.findings(channel="water_flow")} <= {
        ("not_a_channel", "info"),
        ("volume_flow", "info"),
    }


LOG = "dew_point: 9 degC\ntime [s],air_flow [kg/h],nox_dry [ppm]\n0,300,500\n1,300,500\n"


@pytest.mark.parametrize("name", ["time", "air_flow", "nox", "dew_point"])
def test_false_switches_a_channel_off(name):
    log = read(LOG, f"channels.{name} = false")
    assert (set(log.channels), log.rules) == ({"time", "air_flow", "nox", "dew_point"} - {name}, set())


def test_without_find_channels_only_the_lines_are_read():
    log = read(LOG, 'find_channels = false\nchannels = { air_flow = "air_flow", nox = { delay = "2 s" } }')
    assert set(log.channels) == {"air_flow", "nox"}
    assert 'time = { column = "time" }' in log.finding("unused_channel", "time").message
    assert set(read(LOG, "find_channels = false\nchannels = { time = true }").channels) == {"time"}


def test_an_override_switches_a_channel_off_for_some_logs(tmp_path):
    config = """
        [cells.default]
        channels.nox = { column = "NOx", basis = "dry" }
        [[cells.default.overrides]]
        files = "cold*"
        channels.nox = false
    """
    for name, has_nox in (("cold.csv", False), ("warm.csv", True)):
        log = process(write_log(tmp_path / name, {"NOx [ppm]": 500}), config)
        assert log.samples.x_nox_measured.notna().all() == has_nox
