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
