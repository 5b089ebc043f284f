import pytest

from tests.support.reading import close, read
from tests.support.workbooks import xlsx

CHANNELS = [["air_flow", "kg/s", 3, 4, 5], ["Fuel type", "-", "B7", "B7", "B7"], ["fuel_flow", "g/s", 10, 14, 19]]


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("write", [csv, xlsx])
@pytest.mark.parametrize(
    "above",
    [[], [["Channel", "Unit", "Mode 1", "Mode 2", "Mode 3"]], [["Test 7"], [], ["Mode", "-", 1, 2, 3], ["Flows"]]],
)
def test_channels_down_the_rows(write, above):
    log = read(write(above + CHANNELS))
    assert (log["air_flow"], log["fuel_flow"]) == (close([3, 4, 5]), close([0.01, 0.014, 0.019]))
    assert log.blocks[0].place(0) in ("column 3", "sheet 'Data', column C")


def test_a_value_above_the_table_holds_for_every_point_and_an_average_is_none():
    rows = [
        ["p_atm", "99 kPa"],
        [],
        ["Mode", "Idle", "Full", "Average"],
        ["MAF [kg/s]", 3, 5, 4],
        ["speed [rpm]", 800, 2000, 1400],
    ]
    log = read(xlsx(rows), 'channels = { air_flow = "MAF", baro_pressure = { header = "p_atm" } }')
    assert (log["air_flow"], log["baro_pressure"]) == (close([3, 5]), close([99e3] * 2))


def test_one_reading_on_each_line_is_not_taken_for_it():
    lines = [["name", "time", "value"], *(["air_flow", 1, 3], ["fuel_flow", 1, 1]) * 3]
    assert "layout" not in read(csv(lines)).log.description.details


def test_a_table_that_is_wrapped_or_has_its_units_last():
    block = [["air_flow [kg/s]", 3, 4], ["fuel_flow [kg/s]", 1, 2]]
    assert read(csv([["Mode", 1, 2], *block, [], ["Mode", 3, 4], *block]))["air_flow"] == close([3, 4, 3, 4])
    log = read(xlsx([["Channel", "A", "B", "Unit"], ["air_flow", 3, 4, "g/s"], ["fuel_flow", 1, 2, "g/s"]]))
    assert (log["air_flow"], log.blocks[0].place(0)) == (close([0.003, 0.004]), "sheet 'Data', column B")


@pytest.mark.parametrize("header", [["Gas", "Luft", "Menge"], ["Gas", "Luft [kg/s]", "Menge [g/s]"]])
def test_points_that_are_named_after_gases_stay_upright(header):
    rows = [header, ["CH4", 3, 1], ["H2", 4, 1], ["NH3", 5, 2]]
    assert read(csv(rows), 'channels.air_flow = { column = 2, unit = "kg/s" }')["air_flow"] == close([3, 4, 5])
