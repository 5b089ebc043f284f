import numpy as np
import pytest

from tests.support.reading import close, read, refusal

TABLE = "speed [rpm],torque [Nm]\n900,1\n901,2\n902,3\n"


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"Setting {n},{n},V\n" for n in range(600)) + TABLE,
        "x,y,z,w\n" + "1,2,3,4\n" * 300 + "\n" + TABLE,
        "ENGINE,\nspeed,torque\nDyno,Dyno\n[rpm],[Nm]\n900,1\n901,2\n902,3\n",
        "rpm,Nm\nspeed,torque\n900,1\n901,2\n902,3\n",
        "# " + TABLE,
        TABLE.replace("901", "# pump on\n,\nLogger restarted\n901") + "Mean,2\nEnd of test\n",
        "speed [rpm],torque [Nm],,speed [rpm],note\n900,1,,901,mean\n901,2,,,\n902,3,,,\n",
        "speed [rpm],torque [Nm],,Bore,95.8\n900,1,,Stroke,104\n901,2,,a,1\n902,3,,b,2\n,,,c,3\n",
        "a,b,c,d,speed_rpm,Torque / Nm\nidle,ok,on,x,900,1\nmax,ok,on,x,901,2\nidle,no,off,y,902,3\n",
        TABLE + "\nOperator:,JS\nFuel used:,3.5\n",
        "point,speed [rpm],torque [Nm]\n#1,900,1\n#2,901,2\n#3,902,3\n",
    ],
    ids=lambda text: text[:30],
)
def test_the_table_is_found(text):
    log = read(text)
    assert (log["speed"], log["torque"]) == (close([900, 901, 902]), close([1, 2, 3]))


def test_unknown_names_open_with_no_channels():
    log = read("Report\nalpha [V],beta [A]\n1,2\n")
    assert (log.channels, log.log.description.columns) == ({}, ["alpha [V]", "beta [A]"])


@pytest.mark.parametrize("cell", ["", "header_row = 0\n"])
def test_columns_by_position_without_a_header(cell):
    log = read("0,900,1\n1,901,2\n", cell + 'channels.speed = { column = 2, unit = "rpm" }')
    assert log["speed"] == close([900, 901])


def test_header_row_settles_which_table():
    assert read(TABLE + "speed [rpm],torque [Nm],x\n5,6,7\n", "header_row = 5")["speed"] == close([5])
    assert "header_row = 40" in refusal(TABLE, "header_row = 40")


def test_a_header_alone_gives_channels_and_no_blocks():
    log = read("time,speed,torque\ns,rpm,Nm\n")
    assert (set(log.channels), log.blocks) == ({"time", "speed", "torque"}, [])


@pytest.mark.parametrize("cells", ["n/a,n/a", "-,ERR", "timeout,no link"])
def test_a_first_row_of_bad_cells_is_a_row(cells):
    assert read(f"speed [rpm],torque [Nm]\n{cells}\n901,2\n")["speed"] == close([np.nan, 901])


@pytest.mark.parametrize("second", ["torque,speed\nNm,rpm\n", "speed,torque\nrpm,lbft\n"])
def test_a_restart_with_another_header_is_refused(second):
    assert (
        "line" in refusal(f"speed,torque\nrpm,Nm\n900,1\n901,2\n{second}" + "5,6\n" * 9).split("header is repeated")[0]
    )


def test_a_repeated_preamble_with_another_value_is_a_warning():
    log = read(f"baro_pressure [kPa],99\n{TABLE}baro_pressure [kPa],98\n{TABLE}")
    assert (log.rows, log.finding("repeated_preamble").severity) == (6, "warning")


@pytest.mark.parametrize(
    "preamble",
    [
        "p_atm [hPa],991.5",
        "p_atm,991.5,hPa",
        "p_atm,[hPa],991.5",
        "p_atm:,991.5 hPa",
        "# p_atm = 991.5 hPa",
        "p_atm: 991,5 hPa",
        "Group,p_atm [hPa],Fuel\nA,991.5,Diesel",
        "T_atm,p_atm\ndegC,hPa\n20,991.5",
        "T_atm [C],20,p_atm [hPa],991.5\nOther,1,More,2",
    ],
)
def test_values_above_the_table(preamble):
    log = read(f"Title\n{preamble}\n{TABLE}", 'channels.baro_pressure = { header = "P_ATM" }')
    assert log["baro_pressure"] == close([99150] * 3)
    assert log.channels["baro_pressure"].constant


def test_a_value_named_after_a_channel_needs_no_configuration():
    assert read(f"Relative humidity: 40 %\n{TABLE}")["relative_humidity"] == close([0.4] * 3)


@pytest.mark.parametrize("cell", ["", "header_row = 1\n"])
@pytest.mark.parametrize("names", ["speed,torque", "N_eng,M_eng"])
def test_channel_numbers_between_names_and_units(names, cell):
    run = f"{names}\n101,102\nrpm,Nm\n900,1\n901,2\n"
    log = read(run + run, cell + f'channels.speed = "{names.split(",")[0]}"')
    assert log["speed"] == close([900, 901, 900, 901])


def test_names_that_were_merged_down_over_two_rows():
    log = read("speed [rpm],torque [Nm],Flows,\n,,air_flow [kg/s],fuel_flow [kg/s]\n900,10,3,1\n")
    assert [log[name][0] for name in ("speed", "torque", "air_flow", "fuel_flow")] == close([900, 10, 3, 1])


def test_a_page_of_markup_is_named_as_that():
    assert "HTML" in refusal("<div><table><tr><td>air_flow</td></tr><tr><td>300</td></tr></table></div>")


@pytest.mark.parametrize(
    "nameplate",
    [
        "Engine,Power [kW],Speed [rpm]\nD4,110,2200\n",
        "Rating,Power [kW],Speed [rpm],Torque [Nm]\n" + "Prime,100,1500,636\n" * 4,
        "Bottle,CO2 [%],O2 [%],NOx [ppm]\nzero,0,0,0\nmid,7,10,900\nspan,15,21,1800\n",
    ],
)
@pytest.mark.parametrize("lines", ["air_flow = 2\nfuel_flow = 3", 'air_flow = "Aria"\nfuel_flow = "Gasolio"'])
def test_a_nameplate_is_not_the_log(nameplate, lines):
    log = read(f"{nameplate}\nPunto,Aria [kg/s],Gasolio [g/s]\n1,2,6\n2,3,8\n", f"[channels]\n{lines}")
    assert log["air_flow"] == close([2, 3])
