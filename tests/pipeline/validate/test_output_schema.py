from dataclasses import replace

import pandas as pd
import pandera.errors
import pyarrow as pa
import pytest
from pandera.config import config_context

from pipeline import process as process_module
from pipeline.run.finish import rebuild_dataset
from pipeline.validate.output_schema import validate_points, validate_tables
from schemas import dataframe_schema
from schemas.tables.checks import CHECKS
from tests.support.logs import process, run_night, write_log

GOOD = {"log_id": "a", "cell": "c", "check": "co2", "verdict": "pass", "message": "fine"}


@pytest.mark.parametrize(
    ("second", "named"),
    [
        ({"verdict": "maybe", "check": "o2"}, "checks.verdict"),
        ({"message": None, "check": "o2"}, "checks.message"),
        ({"bias": float("inf"), "check": "o2"}, "checks.bias"),
        ({}, "checks.log_id"),
    ],
)
def test_the_gate_stops_what_the_whole_schema_stops_even_with_pandera_switched_off(second, named):
    validate_tables({CHECKS: pa.Table.from_pylist([GOOD], CHECKS.arrow_schema)})
    wrong = pa.Table.from_pylist([GOOD, GOOD | second], CHECKS.arrow_schema)
    with pytest.raises(pandera.errors.SchemaError):
        dataframe_schema("checks").validate(wrong.to_pandas())
    with config_context(validation_enabled=False), pytest.raises(pandera.errors.SchemaError, match=named):
        validate_tables({CHECKS: wrong})


def test_one_impossible_result_in_the_middle_keeps_the_log_from_being_published(tmp_path, monkeypatch):
    derive = process_module.derive

    def faulty(block, context):
        result = derive(block, context)
        return replace(result, columns=result.columns | {"x_co2_wet": result.columns["x_co2_wet"] + [0, 1, 0]})

    monkeypatch.setattr(process_module, "derive", faulty)
    assert "x_co2_wet" in process(write_log(tmp_path / "a.csv")).reason


def test_a_mole_fraction_above_one_is_stopped_in_new_points_but_an_old_record_still_opens(tmp_path):
    with pytest.raises(pandera.errors.SchemaError):
        validate_points({"x_nox_measured": [0.001, 2.7]})
    write_log(tmp_path / "inbox/a.csv", {"nox_wet [ppm]": 500})
    run_night(tmp_path / "inbox", tmp_path / "out")
    (record,) = (tmp_path / "out/records").iterdir()
    record.write_text(record.read_text().replace('"x_nox_measured":[0.0005,', '"x_nox_measured":[2.7,'))
    assert not rebuild_dataset(tmp_path / "out")
    assert pd.read_parquet(tmp_path / "out/points.parquet").x_nox_measured[0] == 2.7
