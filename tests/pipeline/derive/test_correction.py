"""A `correction` must give what a log of the true readings gives. Other expected values are worked by hand."""

import pandas as pd
import pytest

import flows
from flows.cli import main
from flows.terminal.console import show_run
from tests.support.logs import process, run_night, table, write_log

CELL = "[cells.default]\nflame = false\n"
TRUE = {"air_flow [kg/h]": 300, "fuel_flow [kg/h]": 10, "co2_dry [%]": 7.0, "speed [rpm]": 1500, "torque [Nm]": 250}
TRUE |= {"exhaust_temp [degC]": 400, "baro_pressure [kPa]": 100}


def samples(tmp_path, columns, config=""):
    return process(write_log(tmp_path / "a.csv", columns), CELL + config).samples


@pytest.mark.parametrize(
    ("column", "reading", "correction"),
    [
        ("air_flow [kg/h]", 240, "gain = 1.25"),
        ("fuel_flow [kg/h]", 10.5, 'offset = "-0.5 kg/h"'),
        ("co2_dry [%]", 8.5, 'gain = 0.8, offset = "0.2 %"'),
        ("torque [Nm]", -250, "gain = -1"),
        ("exhaust_temp [degC]", 395, 'offset = "5 degC"'),
    ],
)
def test_every_column_is_that_of_the_true_reading(tmp_path, column, reading, correction):
    line = f"channels.{column.split()[0].removesuffix('_dry')}.correction = {{ {correction} }}"
    pd.testing.assert_frame_equal(samples(tmp_path, TRUE | {column: reading}, line), samples(tmp_path, TRUE))


def test_it_reaches_what_is_worked_out_while_reading(tmp_path):
    rig = TRUE | {"air_flow [kg/h]": None, "air_flow [m3/h]": 250, "ambient_temp [degC]": 20}
    rig |= {"intake_pressure [kPag]": 50}
    lines = 'channels.baro_pressure.correction = { offset = "4 kPa" }\nchannels.air_flow.correction = { gain = 2 }'
    misread = rig | {"baro_pressure [kPa]": 96, "air_flow [m3/h]": 125}
    pd.testing.assert_frame_equal(samples(tmp_path, misread, lines), samples(tmp_path, rig))


def test_drift_is_taken_out_first(tmp_path):
    drift = 'channels.co2.drift = { span_gas = "10 %", post_zero = "0.2 %", post_span = "10.6 %" }\n'
    correction = 'channels.co2.correction = { gain = 0.9, offset = "0.5 %" }'
    # The mean responses are 0.1 % and 10.3 %.
    expected_pct = 0.9 * 10 * (7.0 - 0.1) / 10.2 + 0.5
    assert samples(tmp_path, TRUE, drift + correction).x_co2_measured[0] == pytest.approx(expected_pct / 100)


def test_full_scale_is_that_of_the_reading(tmp_path):
    line = 'channels.co2 = { full_scale = "7 %", correction = { gain = 0.9 } }'
    assert process(write_log(tmp_path / "a.csv", TRUE), CELL + line).findings(rule="over_range")


@pytest.mark.parametrize("owner", ["", "companions.bench."])
def test_a_companions_channel_is_corrected_once(tmp_path, owner):
    write_log(tmp_path / "in/a.csv", rows=20, start="2026-03-02 09:00")
    no_flows = dict.fromkeys(["air_flow [kg/h]", "fuel_flow [kg/h]", "baro_pressure [kPa]", "vapour_pressure [kPa]"])
    write_log(tmp_path / "in/bench/b.csv", no_flows | {"co2_dry [%]": 8}, rows=20, start="2026-03-02 09:00")
    bench = 'companions.bench.files = ["bench/*"]\ncompanions.bench.clock_offset = "0 s"\n'
    (tmp_path / "in/dynogas.toml").write_text(f"{CELL}{bench}{owner}channels.co2.correction = {{ gain = 0.9 }}")
    run_night(tmp_path / "in", tmp_path / "out")
    assert table(tmp_path / "out", "samples").x_co2_measured[5] == pytest.approx(0.072)
    assert table(tmp_path / "out", "logs").corrections.dropna().to_list() == ["co2 * 0.9"]


def test_one_that_changes_no_reading_is_not_told(tmp_path):
    lines = "channels.air_flow.correction = { gain = 1 }\nchannels.nox.correction = { gain = 1.1 }"
    assert process(write_log(tmp_path / "a.csv", TRUE), CELL + lines).results.overview.corrections is None


def test_a_meters_own_reading_is_corrected_and_told(tmp_path):
    burette = 'burette_volume = "100 mL"\nchannels.fuel_density.value = "800 kg/m3"\n'
    path = write_log(tmp_path / "a.csv", {"fuel_flow [kg/h]": None, "fuel_time [s]": 30})
    log = process(path, CELL + burette + 'channels.fuel_time.correction = { offset = "2 s" }')
    assert log.samples.fuel_flow_kg_s[0] == pytest.approx(0.08 / 32)
    assert log.results.overview.corrections == "fuel_time + 2 s"


def test_a_corrected_log_says_so_wherever_it_is_shown(tmp_path, capsys):
    inbox, out, told = tmp_path / "in", tmp_path / "out", "co2 * 0.94 - 0.02 %"
    log = write_log(inbox / "a.csv", TRUE)
    (inbox / "dynogas.toml").write_text(CELL + 'channels.co2.correction = { gain = 0.94, offset = "-0.02 %" }')
    show_run(run_night(inbox, out, report=True), out)
    printed = capsys.readouterr().out
    assert "(corrected)" in printed
    assert told in printed
    main(["check", str(log)])
    assert f"Corrected: {told}." in capsys.readouterr().out
    assert f"Corrected: {told}." in repr(flows.analyse(log))
    assert table(out, "logs").corrections.to_list() == [told]
    assert "corrected" in table(out, "findings").rule.to_list()
    for page in ("logs/*.html", "lists/*.js"):
        assert told in next(out.glob(f"report/{page}")).read_text(encoding="utf-8")
    for page in ("index.html", "cells/*.html"):
        assert ", corrected" in next(out.glob(f"report/{page}")).read_text(encoding="utf-8")
    main(["export", str(out), "--to", str(tmp_path / "a.xlsx")])
    sheets = pd.read_excel(tmp_path / "a.xlsx", sheet_name=["Logs", "Points"], engine="calamine")
    assert all(sheet.isin([told]).any(axis=None) for sheet in sheets.values())
