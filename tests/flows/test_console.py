import pytest

from flows.cli import main
from flows.console import show_run
from tests.support.logs import run_night, write_log


def test_a_run_prints_the_assumed_zone_the_inferred_flow_and_the_warning_that_it_was_taken_as_lean(tmp_path, capsys):
    write_log(tmp_path / "inbox/a.csv", {"air_flow [kg/h]": None, "co2_dry [%]": 12}, start="2026-03-02 10:00")
    (tmp_path / "inbox/dynogas.toml").write_text('[cells.default]\nfuel = "gasoline"')
    show_run(run_night(tmp_path / "inbox", tmp_path / "out"), tmp_path / "out")
    printed = capsys.readouterr().out
    assert "Assumed in 1 log: The timestamps carry no zone" in printed
    assert "Assumed in 1 log: A meter is missing" in printed
    assert "a.csv: CO2 alone cannot tell rich from lean" in printed


@pytest.mark.parametrize("line_break", ["\n", "\r", "\x85", "\u2028"])
def test_a_file_name_cannot_start_a_line(tmp_path, capsys, line_break):
    name = f"a{line_break}forged"
    write_log(tmp_path / f"inbox/{name}.csv", {"air_flow [kg/h]": None, "co2_dry [%]": 12})
    (tmp_path / f"inbox/{name} empty.csv").touch()
    (tmp_path / "inbox/dynogas.toml").write_text('[cells.default]\nfuel = "gasoline"')
    summary = run_night(tmp_path / "inbox", tmp_path / "out")
    summary.failures, summary.waiting, summary.trends = [name], [name], [name]
    show_run(summary, tmp_path / name)
    assert main(["check", str(tmp_path / f"inbox/{name}.csv")]) == 0
    assert main(["check", str(tmp_path / name)]) == 2
    lines = "".join(capsys.readouterr()).splitlines()
    assert sum("forged" in line for line in lines) >= 10
    assert not any(line.lstrip().startswith("forged") for line in lines)


def test_each_mistake_in_the_configuration_has_its_own_line(tmp_path, capsys):
    (tmp_path / "dynogas.toml").write_text("[cells.a]\none = 1\n[cells.b]\ntwo = 2")
    assert main(["check", str(write_log(tmp_path / "a.csv"))]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 2
