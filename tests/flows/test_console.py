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
