"""Expected values are the numbers that each test wrote."""

import csv
import gzip
import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.ingest import limits
from pipeline.ingest.formats import encoding as file_encoding
from schemas.errors import LogRefusedError
from tests.support.reading import close, read, refusal

NAN = np.nan
HEADER = "time [s],speed [rpm],torque [Nm]\n"

DIALECTS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 2**32),
        "rows": st.sampled_from([1, 2, 7, 60]),
        "separator": st.sampled_from([",", ";", "\t", "|", ", ", "aligned"]),
        "comma": st.booleans(),
        "grouped": st.booleans(),
        "quote_all": st.booleans(),
        "trailing": st.booleans(),
        "ending": st.sampled_from(["\n", "\r\n", "\r"]),
        "final_ending": st.booleans(),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "gbk"]),
        "gzip": st.booleans(),
        "units": st.sampled_from(["{} [{}]", "{}({})", "row", "[row]"]),
        "title": st.sampled_from([[], ["Cell 4 full load"], ["# exported by hand", "", "Barometer: 99.1 kPa", ""]]),
        "restart": st.booleans(),
        "time": st.sampled_from(
            ["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H:%M:%S"]
        ),
        "order": st.permutations(range(6)),
    }
)
COLUMNS = [("time", ""), ("air_flow", "kg/h"), ("baro_pressure", "Pa"), ("exhaust_temp", "°C"), ("torque", "Nm")]


def written(numbers, times, dialect):
    def number(value):
        text = f"{value:,.2f}" if dialect["grouped"] else f"{value:.2f}"
        return text.translate({44: 46, 46: 44}) if dialect["comma"] else text

    columns = [*COLUMNS, ("mode", "")]
    if "row" in dialect["units"]:
        header = [[name for name, _ in columns], [dialect["units"].replace("row", unit or "-") for _, unit in columns]]
    else:
        header = [[dialect["units"].format(name, unit) if unit else name for name, unit in columns]]
    rows = [[f"{time:{dialect['time']}}", *map(number, row), "warm"] for time, row in zip(times, numbers, strict=True)]
    table = header + rows[:3] + ([[""] * 6, *header] if dialect["restart"] else []) + rows[3:]
    table = [[row[position] for position in dialect["order"]] for row in table]

    def line(row):
        if dialect["separator"] == "aligned":
            return "".join(cell.rjust(26) for cell in row)
        cells = []
        for cell in row + [""] * dialect["trailing"]:
            text = io.StringIO()
            quoting = csv.QUOTE_ALL if dialect["quote_all"] else csv.QUOTE_MINIMAL
            csv.writer(text, delimiter=dialect["separator"][0], quoting=quoting, lineterminator="").writerow([cell])
            cells.append(text.getvalue() if cell else "")
        return dialect["separator"].join(cells)

    text = dialect["ending"].join(dialect["title"] + [line(row) for row in table])
    data = (text + dialect["ending"] * dialect["final_ending"]).encode(dialect["encoding"])
    return gzip.compress(data) if dialect["gzip"] else data


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(DIALECTS)
def test_one_log_reads_the_same_in_any_dialect(dialect):
    rng = np.random.default_rng(dialect["seed"])
    numbers = rng.uniform([20, 95e3, 100, -50], [2500, 102e3, 900, 1500], (dialect["rows"], 4)).round(2)
    times = [datetime(2024, 3, 25, 23, 59, 58) + timedelta(seconds=row) for row in range(dialect["rows"])]
    log = read(written(numbers, times, dialect))
    assert log.times == [time.isoformat() for time in times]
    assert log["air_flow"] == close(numbers[:, 0] / 3600)
    assert log["baro_pressure"] == close(numbers[:, 1])
    assert log["exhaust_temp"] == close(numbers[:, 2] + 273.15)
    assert log["torque"] == close(numbers[:, 3])
    assert [finding for finding in log.log.findings if finding.severity != "info"] == []


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(0, 200), st.sampled_from([*'",;\t\n\r \0#-:.e', "", "é", "99"])), max_size=12))
def test_a_mangled_file_is_read_or_refused_but_never_crashes(edits):
    text = "p_atm [kPa],99\ntime,speed [rpm],torque [Nm]\n" + "".join(
        f"2024-03-05 10:00:0{n},90{n},1.5\n" for n in range(6)
    )
    for position, insert in edits:
        text = text[:position] + insert + text[position + 1 :]
    try:
        log = read(text)
    except LogRefusedError:
        return
    assert all(len(values) == block.size for block in log.blocks for values in block.values.values())


def test_a_long_log_keeps_every_row_and_knows_each_line():
    rows = [f"{row},{row % 5000},1.5\n" for row in range(150_000)]
    rows[70_000] = "70000,ERR,1e30\n"
    rows[100_000] += "\n" + HEADER
    rows[120_000] = '120000,0,"two\nlines"\n'
    log = read(HEADER + "".join(rows))
    assert [(block.first_row, block.size) for block in log.blocks] == [(1, 65536), (65537, 65536), (131073, 18928)]
    assert (log.elapsed_s == np.arange(150_000)).all()
    assert np.flatnonzero(np.isnan(log["speed"])).tolist() == [70_000]
    assert log.texts("torque")[70_000] == "1e30"
    assert log.blocks[1].place(70_000 - 65_536) == "line 70002"
    assert log.blocks[2].place(18_927) == "line 150004"


def test_a_sep_line_names_the_separator():
    assert read("sep=:\nspeed [rpm]:torque [Nm]\n900:1.5\n")["torque"] == close([1.5])


def test_a_configured_name_finds_its_code_page():
    text = "Расход воздуха [kg/h];x\n36;1\n".encode("cp1251")
    assert read(text, 'channels.air_flow = "Расход воздуха"')["air_flow"] == close([0.01])


def test_a_stray_quote_swallows_no_rows():
    log = read('note,speed [rpm],torque [Nm]\n"pipe,900,1\nok,901,2\n",902,3\nok,903,4\n')
    assert log["speed"] == close([900, 901, 902, 903])


def test_line_breaks_inside_quoted_names():
    assert read('"speed\n[rpm]","torque\n[Nm]"\n900,1\n901,2\n')["torque"] == close([1, 2])


def test_blank_cells_in_aligned_columns_shift_nothing():
    rows = [("time", "speed", "torque"), ("", "rpm", "Nm"), (0.0, 900, 1.5), (1.0, "", 2.5), (2.0, 902, 3.5)]
    text = "".join("".join(f"{cell:>8}" for cell in row) + "\n" for row in rows)
    log = read(text, 'channels.time = { unit = "s" }')
    assert (log["speed"], log["torque"]) == (close([900, NAN, 902]), close([1.5, 2.5, 3.5]))


@pytest.mark.parametrize("line", ["1,2.5", "1,901,2,5"])
@pytest.mark.parametrize(("last_name", "last_cell"), [("", ""), (",", ","), (",spare", ","), (",mode", ",warm")])
def test_a_line_with_a_cell_lost_or_gained_is_kept_without_its_values(line, last_name, last_cell):
    rows = "".join(f"{row}{last_cell}\n" for row in ("0,900,1.5", line, "2,902,3.5", "3,903,4.5"))
    log = read(f"{HEADER.strip()}{last_name}\n{rows}")
    assert (log.elapsed_s, log["speed"]) == (close([0, 1, 2, 3]), close([900, NAN, 902, 903]))
    assert (log.finding("ragged_line").first_row, log.finding("ragged_line").example) == (2, line + last_cell)


def test_a_separator_in_a_final_remark_shifts_nothing():
    log = read("speed [rpm],torque [Nm],note\n900,1,ok\n901,2,pump on, 3 bar\n902,3,ok\n")
    assert log["torque"] == close([1, 2, 3])


def test_blank_cells_may_be_left_off_the_end_of_many_lines():
    log = read(HEADER + "0,900,1\n" * 300 + "1,901\n" * 3 + "2,902,3\n")
    assert (log["speed"][-4:], log["torque"][-2:]) == (close([901, 901, 901, 902]), close([NAN, 3]))


@pytest.mark.parametrize(("last", "speed"), [("20,9", NAN), ("20,920,", 920), ("20,920,12.", 920), ("20,9\0\0\0", NAN)])
def test_a_last_line_cut_short_is_a_row_and_a_finding(last, speed):
    log = read(HEADER + "".join(f"{row},900,12.25\n" for row in range(20)) + last)
    assert (log.rows, log["speed"][-1], log["torque"][-1]) == (21, close(speed), close(NAN))
    assert log.finding("cut_short").first_row == 21


def test_decimal_commas_in_an_unquoted_comma_file_are_refused():
    assert "semicolons" in refusal(f"{HEADER}0,900,1,5\n1,901,2,5\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\n \n", "empty"),
        (bytes(range(256)) * 40, "not delimited text"),
        (b"<html><table></table></html>", "HTML"),
        (gzip.compress((HEADER + "1,2,3\n" * 999).encode())[:-20], "gzip file is damaged"),
        (b"1" * (limits.MAX_LINE_BYTES + 2**21), "line is longer"),
        (b"remark\n" * (limits.MAX_PREAMBLE_ROWS + 9) + f"{HEADER}1,2,3\n".encode(), "limit for a preamble"),
        (b"1," * limits.MAX_COLUMNS + b"1\n", "columns and the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_log_is_refused_with_the_cause(content, cause):
    assert cause in refusal(content)


def test_a_gzip_bomb_is_refused(monkeypatch):
    monkeypatch.setattr(file_encoding, "GZIP_RATIO_FROM_BYTES", 2**20)
    assert "unpacks to more" in refusal(gzip.compress(HEADER.encode() + b"0,0,0\n" * 2**21))


def test_a_missing_file_is_not_the_logs_fault(tmp_path):
    with pytest.raises(FileNotFoundError):
        read(tmp_path / "gone.csv")
