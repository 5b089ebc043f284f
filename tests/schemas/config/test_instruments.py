import pytest

from schemas.config.cell import CellConfig
from schemas.config.file import read_config
from schemas.errors import UsageError

DRIFT = {"span_gas": "10 %", "post_zero": "0.01 %", "post_span": "9.9 %"}


def test_a_floor_is_read_in_the_channels_own_quantity():
    cell = CellConfig(channels={"fuel_flow": {"column": "F", "accuracy_floor": "0.36 kg/h"}})
    assert cell.channel("fuel_flow").floor("fuel_flow") == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("channel", "keys", "message"),
    [
        ("co2", {"accuracy_floor": "1 kg/h"}, "accuracy_floor"),
        ("co2", {"accuracy_floor": "-1 ppm"}, "negative"),
        ("exhaust_temp", {"accuracy_floor": "1 K"}, "only a flow"),
        ("air_flow", {"delay": "1 s"}, "takes a delay"),
        ("air_flow", {"drift": DRIFT}, "only an analyser"),
        ("co2", {"drift": DRIFT | {"post_span": "9.9 ppm"}}, "post_span is too far from span_gas"),
        ("co2", {"drift": DRIFT | {"zero_gas": "11 %"}}, "above zero_gas"),
        ("co2", {"correction": {"gain": 0}}, "gain must be above 0"),
        ("air_flow", {"correction": {"gain": -1}}, "only torque and power"),
        ("co2", {"correction": {"gian": 1.1}}, "nearest known one is 'gain'"),
        ("fuel_flow", {"correction": {"offset": 0.1}}, "has no unit"),
        ("fuel_flow", {"correction": {"offset": "1 %"}}, "fuel_flow: correction"),
        ("exhaust_temp", {"correction": {"gain": 1.02}}, "only an offset"),
        ("fuel_mass", {"correction": {"gain": 1.02}}, "the line of `fuel_flow`"),
        ("time", {"correction": {"gain": 1.02}}, "a clock takes none"),
    ],
)
def test_keys_that_do_not_suit_the_channel_are_refused(channel, keys, message):
    with pytest.raises(ValueError, match=message):
        CellConfig(channels={channel: {"column": "X", **keys}})


def read_line(tmp_path, line):
    (tmp_path / "dynogas.toml").write_text(f"[cells.a]\n{line}")
    return read_config(tmp_path / "dynogas.toml").cells["a"]


@pytest.mark.parametrize(
    ("line", "offer"),
    [
        ("channels.co2.accuracy = 0.5", '"0.5 %"'),
        ('channels.air_flow.accuracy = "0.25"', '"0.25 %"'),
        ("channels.fuel_flow.accuracy = 2", '"2 %"'),
        ("channels.co2.accuracy_floor = 0.05", '"0.05 %"'),
        ("channels.co2.correction = { offset = 0.02 }", '"0.02 %"'),
        ("channels.nox.full_scale = 2500", '"2500 ppm"'),
        ("channels.nox.drift = { span_gas = 1800, post_zero = 0, post_span = 1700 }", '"1800 ppm"'),
        ('channels.nox.drift = { span_gas = "1800 ppm", post_zero = -5.2, post_span = "1700 ppm" }', '"-5.2 ppm"'),
        ("channels.co2.drift = { span_gas = 12, post_zero = 0, post_span = 12 }", '"12 %"'),
        ("ambient_co2 = 420", '"420 ppm"'),
        ("no2_share = 25", '"25 %"'),
    ],
)
def test_a_bare_number_that_is_no_plausible_fraction_is_offered_its_unit(tmp_path, line, offer):
    with pytest.raises(UsageError, match=offer):
        read_line(tmp_path, line)


def test_plausible_bare_fractions_and_large_values_with_a_unit_work(tmp_path):
    lines = (
        "channels.co2 = { accuracy = 0.01, full_scale = 0.2 }\nchannels.dew_point.accuracy = "
        '0.2\nchannels.o2.accuracy = "50 %"'
    )
    assert [line.accuracy for line in read_line(tmp_path, lines).channels.values()] == [0.01, 0.2, 0.5]
