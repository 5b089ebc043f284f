import json
import tomllib

import pytest
from pydantic import ValidationError

from schemas.config.cell import CellConfig


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('channels.air_flow = { unit = "kPa" }', "unit of pressure"),
        ('channels.exhaust_flow = { unit = "m3/h" }', "reference state"),
        ('channels.baro_pressure = { unit = "kPaG" }', "gauge"),
        ("channels.baro_pressure = { value = 101.3 }", "no unit"),
        ('channels.baro_pressure = { value = "1013 Pa" }', "impossible"),
        ("channels.relative_humidity = { value = 40 }", "impossible"),
        ('channels.dew_point = { value = "5 degC", unit = "K" }', "not in both"),
        ('channels.co = { unit = "ppmC3" }', "only `thc`"),
        ('channels.co2 = { column = "a", header = "b" }', "only one of"),
        ('channels.torque = { basis = "dry" }', "take a basis"),
        ('channels.time = { value = "1 s" }', "give its column"),
        ('channels.speed = { start = "2024-03-05" }', "only time"),
        ('encoding = "klingon"', "unknown encoding"),
        ('encoding = "hex"', "unknown encoding"),
        ('date_format = "dd/mm/yyyy"', "%d/%m/%Y"),
        ('date_format = "%d/%d/%Y"', "at most once"),
        ('time_base = "0 s"', "at least"),
    ],
)
def test_a_bad_line_is_a_configuration_error(line, cause):
    with pytest.raises(ValidationError, match=cause):
        CellConfig.model_validate(tomllib.loads(line))


def test_keys_that_are_not_used_are_no_part_of_what_a_fingerprint_is_made_from():
    cell = CellConfig.model_validate({"find_channels": True, "channels": {"air_flow": 1, "ch4": False}})
    chosen = cell.model_dump(mode="json", exclude_defaults=True)
    assert json.dumps(chosen) == '{"channels": {"air_flow": {"column": 1}, "ch4": {"column": false}}}'


def test_column_zero_is_not_false():
    with pytest.raises(ValueError, match="greater than 0"):
        CellConfig.model_validate({"channels": {"ch4": 0}})


def test_a_companion_has_no_channel_that_the_rig_lacks_unless_its_own_line_says_so():
    companions = {"ftir": {"files": "*.txt", "channels": {"nh3": "NH3"}}}
    cell = CellConfig.model_validate({"channels": {"ch4": False, "nh3": False}, "companions": companions})
    keys = cell.companions["ftir"].reading(cell)
    assert [keys.looks_for(gas) for gas in ("ch4", "nh3", "n2o")] == [False, True, True]
