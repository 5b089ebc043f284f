import io

import pytest

from flows.cli import main

LOG = "A,B [g/s],P_BARO\n300,3,991\n310,3.1,991\n"


@pytest.fixture
def asked(tmp_path, monkeypatch, capsys):
    def run(*answers):
        (tmp_path / "a.csv").write_text(LOG)
        monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{answer}\n" for answer in answers)))
        code = main(["init", str(tmp_path), "--ask"])
        return code, capsys.readouterr().out, (tmp_path / "dynogas.toml").read_text()

    return run


def test_answers_are_checked_and_written_and_a_log_is_tried(asked):
    code, shown, config = asked("deisel", "gasoline", "9", "1", "1, kg/h", "", "2", "8 degC")
    for line in (
        'fuel = "gasoline"',
        'air_flow = { column = "A", unit = "kg/h" }',
        'fuel_flow = "B"',
        'value = "8 degC"',
    ):
        assert line in config
    assert (code, "FILL IN" in config) == (0, False)
    for part in ("300  310", "deisel", "from 1 to 3", "after a comma", "2 valid"):
        assert part in shown


def test_lines_stay_open_when_the_input_ends(asked):
    code, shown, config = asked("")
    assert (code, config.count("FILL IN"), '\nfuel = "diesel"' in config, "Refused" in shown) == (3, 4, True, True)
