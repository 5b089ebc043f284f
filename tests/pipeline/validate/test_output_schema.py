from dataclasses import replace

import pandera.errors
import pyarrow as pa
import pytest
from pandera.config import config_context

from pipeline import process as process_module
from pipeline.validate.output_schema import validate_table
from schemas.tables.checks import CHECKS
from tests.support.logs import process, write_log

GOOD = {"log_id": "a", "cell": "c", "check": "co2", "verdict": "pass", "message": "fine"}


@pytest.mark.parametrize("second", [{"verdict": "maybe", "check": "o2"}, {"message": None, "check": "o2"}, {}])
def test_a_wrong_word_a_null_or_a_repeated_key_is_stopped_even_with_pandera_switched_off(second):
    validate_table(CHECKS, pa.Table.from_pylist([GOOD], CHECKS.arrow_schema))
    with config_context(validation_enabled=False), pytest.raises(pandera.errors.SchemaError):
        validate_table(CHECKS, pa.Table.from_pylist([GOOD, GOOD | second], CHECKS.arrow_schema))


def test_one_impossible_result_in_the_middle_keeps_the_log_from_being_published(tmp_path, monkeypatch):
    derive = process_module.derive

    def faulty(block, context):
        result = derive(block, context)
        return replace(result, columns=result.columns | {"x_co2_wet": result.columns["x_co2_wet"] + [0, 1, 0]})

    monkeypatch.setattr(process_module, "derive", faulty)
    assert "x_co2_wet" in process(write_log(tmp_path / "a.csv")).reason
