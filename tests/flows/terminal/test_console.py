import pytest

from flows.cli import main
from flows.terminal.console import show_log, show_run
from schemas.tables.cycles import CycleResult, MatchedMode
from tests.support.logs import process, run_night, write_log


def test_a_run_prints_the_assumed_zone_the_inferred_flow_and_the_warning_that_it_was_taken_as_lean(tmp_path, capsys):
    write_log(tmp_path / "inbox/a.csv", {"air_flow [kg/h]": None, "co2_dry [%]": 12}, start="2026-03-02 10:00")
    (tmp_path / "inbox/dynogas.toml").write_text('[cells.default]\nfuel = "gasoline"')
    show_run(run_night(tmp_path / "inbox", tmp_path / "out"), tmp_path / "out")
    printed = capsys.readouterr().out
    assert "Assumed in 1 log: The timestamps carry no zone" in printed
    assert "Assumed in 1 log: A meter is missing" in printed
    assert "a.csv: CO2 alone cannot tell rich from lean" in printed


def test_a_run_folds_the_routine_defaults_into_a_line_and_ends_with_the_failure(tmp_path, capsys):
    write_log(tmp_path / "inbox/a.csv", {"co2_dry [%]": 9})  # the flows imply 7 %
    write_log(tmp_path / "inbox/b.csv"), (tmp_path / "inbox/c.csv").touch()
    summary = run_night(tmp_path / "inbox", tmp_path / "out")
    show_run(summary, tmp_path / "out")
    lines = capsys.readouterr().out.splitlines()
    (folded,) = [line for line in lines if "intake pressure" in line]
    assert all(subject in folded for subject in ("exhaust temperature", "accuracies"))
    assert any(line.startswith("Assumed in 2 logs: No fuel is set") for line in lines)
    assert [line.split()[0] for line in lines[-3:]] == ["Needs", "Refused", "a.csv:"]
    assert "No intake pressure: taken as the barometer." in summary.logs[0].assumptions

    show_run(run_night(tmp_path / "inbox", tmp_path / "out"), tmp_path / "out")
    assert capsys.readouterr().out.endswith("Nothing new needs attention.\n")


def test_check_uses_plain_labels_and_the_cells_zone_and_shows_a_cycle(tmp_path, capsys):
    log = write_log(tmp_path / "a.csv", {"co2_dry [%]": 7, "o2_dry [%]": 13}, start="2026-07-01 09:00")
    record = process(log, 'timezone = "Europe/Berlin"').record
    modes = [MatchedMode(number=1, label="full load", weight=1, points=[1])]
    for weighted, told in (({"nox_weighted_g_kwh": 4.321}, "NOx, weighted: 4.321 g/kWh"), ({}, "no weighted result")):
        results = record.results.model_copy(update={"cycle": CycleResult(name="own", modes=modes, weighted=weighted)})
        show_log(record.model_copy(update={"results": results}), None, [])
        printed = capsys.readouterr().out
        assert all(each in printed for each in (told, "full load", "2026-07-01 09:00:00 CEST", "CO2 against O2:"))
        assert "co2_o2" not in printed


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
