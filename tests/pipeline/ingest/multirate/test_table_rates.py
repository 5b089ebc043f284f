"""Ramps, whose interpolated values are read off by hand."""

import numpy as np
import pytest

from pipeline.ingest import source
from tests.support.reading import close, read

NAN = np.nan


@pytest.mark.parametrize("block_rows", [8, 65_536])
def test_channels_on_alternate_lines_are_interpolated(monkeypatch, block_rows):
    monkeypatch.setattr(source, "BLOCK_ROWS", block_rows)
    lines = "".join(f"{second},{second},\n{second}.5,,{10 * second + 5}\n" for second in range(12))
    log, times_s = read("time [s],air_flow [kg/s],torque [Nm]\n" + lines), np.arange(0, 12, 0.5)
    assert (log["air_flow"], log["torque"]) == (close([*times_s[:-1], NAN]), close([NAN, *10 * times_s[1:]]))


def test_a_lost_reading_is_not_made_up():
    lines = "".join(f"{second},1,{'' if second == 5 else second}\n" for second in range(12))
    assert np.isnan(read("time [s],air_flow [kg/s],torque [Nm]\n" + lines)["torque"][5])


def test_nothing_is_interpolated_between_operating_points_but_a_reading_can_be_held():
    text = "air_flow [kg/s],baro_pressure [kPa]\n1,99\n2,\n3,98\n4,\n5,97\n6,\n"
    assert read(text)["baro_pressure"] == close([99e3, NAN, 98e3, NAN, 97e3, NAN])
    assert read(text, 'hold = ["baro_pressure"]')["baro_pressure"] == close([99e3, 99e3, 98e3, 98e3, 97e3, 97e3])
