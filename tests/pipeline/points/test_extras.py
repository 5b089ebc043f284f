import numpy as np
import pandas as pd
import pytest

import flows
from pipeline.ingest import source
from schemas import dataframe_schema
from tests.support.exports import exported
from tests.support.logs import run_night, write_log

ROWS = 120
CONFIG = '[cells.default]\nextras = ["Boost", "Counter", "Remark", "=Late"]'


@pytest.fixture
def log(tmp_path, monkeypatch):
    """Two loads of a minute each, read in blocks that end in the middle of a point."""
    monkeypatch.setattr(source, "BLOCK_ROWS", 50)
    noise = np.random.default_rng(2).normal(size=(2, ROWS))
    columns = {
        "fuel_flow [kg/h]": [10] * 60 + [15] * 60,
        "Boost [bar]": ["#N/A" if row == 30 else value for row, value in enumerate((1.5 + 0.1 * noise[0]).tolist())],
        "Counter": (1e9 + noise[1]).tolist(),
        "Remark": "warm",
        "=Late [degC]": [""] * 60 + [90] * 60,
    }
    path = write_log(tmp_path / "inbox/a.csv", columns, start="2026-03-02")
    (path.parent / "dynogas.toml").write_text(CONFIG)
    return path


def test_each_numeric_extra_has_the_mean_and_scatter_that_pandas_finds(log):
    analysis, logged = flows.analyse(log), pd.read_csv(log)
    extras = dataframe_schema("point_extras").validate(analysis.point_extras).set_index(["point", "channel"])
    assert extras.index.tolist() == [(1, "Boost"), (1, "Counter"), (2, "Boost"), (2, "Counter"), (2, "=Late")]
    assert extras.unit[1, "Boost"] == "bar"
    for point in analysis.points.itertuples():
        rows = logged[point.first_row - 1 : point.last_row]
        for channel, column in (("Boost", "Boost [bar]"), ("Counter", "Counter")):
            assert extras["mean"][point.point, channel] == pytest.approx(rows[column].mean(), rel=1e-12)
            assert extras["std"][point.point, channel] == pytest.approx(rows[column].std(), rel=1e-6)


def test_they_stand_beside_the_points_in_a_workbook_and_a_csv(log, tmp_path):
    run_night(log.parent, tmp_path / "out")
    sheets = exported(tmp_path / "out", tmp_path / "a.xlsx")
    assert [row["=Late"] for row in sheets["Points"]] == ["degC", None, 90]
    assert [row["Channel"] for row in sheets["Point extras"][1:3]] == ["Boost", "Counter"]
    assert [row["'=Late"] for row in exported(tmp_path / "out", tmp_path / "a.csv")] == ["degC", "", "90"]
