"""Which bench a column is put on, by a run and by `dynogas init`."""

import tomllib

import pandas as pd
import pytest

from pipeline.draft.cell_lines import draft_cell
from pipeline.ingest.formats import open_source
from schemas.config.cell import CellConfig
from tests.support.logs import process, run_night, table, write_log
from tests.support.two_benches import CONFIG, two_bench_log, varying_fuel_kg_h, written

TAILPIPE = {"Tailpipe NOx [ppm]": 50, "Tailpipe CO [ppm]": 20, "NOx sensor [ppm]": 55}


@pytest.mark.parametrize(
    ("lines", "analysers"),
    [
        ("", {"tailpipe_nox", "tailpipe_co", "nox_sensor"}),
        ('channels.nox = "Tailpipe NOx"', {"nox", "nox_sensor"}),
        ('channels.nox = { formula = "2 * `NOx sensor`", unit = "ppm" }', {"nox", "tailpipe_nox", "tailpipe_co"}),
        ('extras = ["Tailpipe NOx", "NOx sensor"]', {"tailpipe_co"}),
        ('channels.nox = "Tailpipe NOx"\nchannels.tailpipe_co = {}', {"nox", "tailpipe_co", "nox_sensor"}),
    ],
)
def test_a_configuration_keeps_the_columns_that_it_uses(tmp_path, lines, analysers):
    done = process(write_log(tmp_path / "a.csv", TAILPIPE), f'[cells.default]\nanalyser_basis = "dry"\n{lines}')
    assert done.results.bases.keys() - {"air_flow"} == analysers


def ppm(*names):
    return {f"{name} [ppm]": [300, 310, 305] for name in names}


@pytest.mark.parametrize(
    "wanted",
    [
        {"nox": "NOx tailpipe"},
        {"nox": "Tailpipe NOx"},
        {"co": "CO", "nox": "NOx tailpipe"},
        {"nox": "NOx sensor"},
        {"nox": "NOx", "tailpipe_nox": "NOx tailpipe", "tailpipe_nh3": "NH3_TP"},
        {"tailpipe_nox": "NOx post cat", "nox": "NOx pre cat", None: "NO post cat", "no": "NO pre cat"},
        {"tailpipe_nox": "NOx SCR out", "nox": "NOx SCR inlet"},
        {"tailpipe_nox": "NOx nach Kat", "nox": "NOx vor Kat"},
        {"co": "co", "tailpipe_nox": "tailpipe_nox"},
        {"tailpipe_nox_sensor": "NOx sensor downstream", "nox_sensor": "NOx sensor upstream", "nox": "NOx EO"},
        {"tailpipe_nox": "NOx sensor downstream", "nox": "NOx sensor upstream"},
        {"nox": "NOx", "nox_sensor": "nox_sensor", "tailpipe_nox": "TP NOx", "tailpipe_nox_sensor": "TP NOx sensor"},
    ],
)
def test_a_draft_offers_a_second_bench_only_beside_a_first(tmp_path, wanted):
    with open_source(write_log(tmp_path / "a.csv", ppm(*wanted.values())), CellConfig(), tmp_path) as source:
        offered = tomllib.loads("\n".join(line.setting for line in draft_cell(source)[1]))
    gases = {channel: name for channel, name in offered.items() if name in wanted.values()}
    assert gases == {channel: name for channel, name in wanted.items() if channel}


def test_a_second_bench_in_a_companion_whose_clock_is_ahead(tmp_path):
    fuel_kg_h = varying_fuel_kg_h(400)
    log = two_bench_log(fuel_kg_h, 40 * fuel_kg_h, 0.9)
    log["time"] = pd.Timestamp("2026-03-02 09:00") + pd.to_timedelta(log.pop("time [s]"), "s")
    second, inbox = [name for name in log if name.startswith("tailpipe")], tmp_path / "in"
    (inbox / "ftir").mkdir(parents=True)
    written(log.drop(columns=second), inbox)
    written(log[second].assign(time=log["time"] + pd.Timedelta(seconds=95)), inbox / "ftir")
    companion = '[cells.default.companions.ftir]\nfiles = ["ftir/*.csv"]'
    (inbox / "dynogas.toml").write_text(f'min_age = "0 s"\n{CONFIG}{companion}', encoding="utf-8")
    run_night(inbox, tmp_path / "out")
    assert table(tmp_path / "out", "logs").nox_conversion.tolist() == pytest.approx([0.9], abs=1e-3)
