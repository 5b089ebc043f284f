"""The commands that need no Prefect server."""

import shutil
import subprocess
import sys

import pytest

from flows.cli import main
from tests.support.commands import dynogas
from tests.support.logs import SAMPLE_DATA, contents, table, write_log

FAULTY = SAMPLE_DATA / "diesel_cell/map_wednesday.csv"


@pytest.fixture
def command(capsys):
    def call(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, "".join(capsys.readouterr())

    return call


def test_check_shows_the_reading_the_findings_and_the_verdict(command):
    code, text = command("check", SAMPLE_DATA / "diesel_cell/transient_tuesday.csv")
    assert code == 0
    for told in ("720 rows, 718 valid", "MF_IA", "kg/h", "#N/A", "line 154", "No exhaust pressure", "Verdict: pass"):
        assert told in text


def test_strict_turns_a_failed_check_into_code_4(command):
    assert [command("check", FAULTY, *flag)[0] for flag in ([], ["--strict"])] == [0, 4]


def test_check_writes_the_same_dataset_as_a_night(command, tmp_path, sample_dataset):
    for log in [*SAMPLE_DATA.rglob("*.csv"), FAULTY]:
        assert command("check", log, "--out", tmp_path)[0] == 0
    assert contents(tmp_path) == contents(sample_dataset)


def test_check_finds_the_cell_of_a_log_outside_the_configurations_folder(command, tmp_path):
    (tmp_path / "diesel_cell").mkdir()
    log = shutil.copy(FAULTY, tmp_path / "diesel_cell")
    assert "ref_diesel" in command("check", log, "--config", SAMPLE_DATA / "dynogas.toml")[1]


def test_a_logs_text_cannot_steer_the_console(command, tmp_path):
    _, text = command("check", write_log(tmp_path / "[red]a.csv", {"air_flow [kg/h]": [300, "[/b]\x1b[2J", 300]}))
    assert "[red]a.csv" in text
    assert "[/b]\\x1b[2J" in text
    assert "\x1b" not in text


@pytest.mark.parametrize(
    ("arguments", "expected", "told"),
    [
        ("check empty.csv", 3, "Refused empty.csv"),
        ("check nothing.csv", 2, "no such file"),
        ("check a.csv --config wrong.toml", 2, "'flame'"),
        ("run . --out results --config wrong.toml", 2, "'flame'"),
        ("run . --out .", 2, "folder of their own"),
        ("run share --out results", 1, "mounted"),
        ("run . --out a.csv/results", 1, "cannot write"),
        ("run . --out s3://bucket/results", 2, "--out s3://...: that is an address"),
        ("run . --out abfss://results --dry-run", 2, "an address"),
        ("check a.csv --out s3://bucket/results", 2, "an address"),
        ("run s3://bucket/logs --out results", 2, "an address"),
        ("run .", 2, "--out"),
        ("run . --out results --workers 0", 2, "--workers"),
        ("report .", 2, "not a dynogas dataset"),
        ("export . --to b.xlsx", 2, "not a dynogas dataset"),
        ("frobnicate", 2, "frobnicate"),
    ],
)
def test_mistakes(command, tmp_path, monkeypatch, arguments, expected, told):
    monkeypatch.chdir(tmp_path)
    write_log(tmp_path / "a.csv")
    (tmp_path / "empty.csv").touch()
    (tmp_path / "wrong.toml").write_text("flames = true")
    code, text = command(*arguments.split())
    assert (code, told in text) == (expected, True), text
    assert not any(path.is_dir() for path in tmp_path.iterdir())


@pytest.mark.slow
def test_a_damaged_mdf_file_is_refused_without_a_traceback(tmp_path):
    (tmp_path / "a.mf4").write_bytes(b"MDF     4.10    ".ljust(100, b"\0"))
    done = dynogas("check", tmp_path / "a.mf4")
    assert (done.returncode, "damaged" in done.stdout, done.stderr) == (3, True, "")


def test_init_drafts_once_and_never_overwrites(command, tmp_path):
    log = write_log(tmp_path / "a.csv")
    assert command("init", tmp_path)[0] == command("check", log)[0] == 0
    (tmp_path / "dynogas.toml").write_text("# mine")
    assert command("init", tmp_path)[0] == 2
    assert (tmp_path / "dynogas.toml").read_text() == "# mine"


def test_report_rebuilds_from_the_records(command, tmp_path, sample_dataset):
    for folder in ("records", "samples"):
        shutil.copytree(sample_dataset / folder, tmp_path / folder)
    assert command("report", tmp_path)[0] == 0
    assert table(tmp_path, "points").equals(table(sample_dataset, "points"))
    assert (tmp_path / "report/index.html").read_text() == (sample_dataset / "report/index.html").read_text()


@pytest.mark.parametrize(("arguments", "unwanted"), [(["--help"], "numpy"), (["check", str(FAULTY)], "prefect")])
@pytest.mark.slow
def test_what_a_command_does_not_load(arguments, unwanted):
    script = f"import sys; from flows.cli import main; sys.exit(main({arguments}) or {unwanted!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_debug_lets_a_fault_of_dynogas_raise_but_not_a_refusal(tmp_path, monkeypatch):
    log = str(write_log(tmp_path / "a.csv"))
    (tmp_path / "empty.csv").touch()
    monkeypatch.setattr("pipeline.process.derive", lambda *given: 1 / 0)
    assert main(["check", log]) == main(["check", str(tmp_path / "empty.csv"), "--debug"]) == 3
    with pytest.raises(ZeroDivisionError):
        main(["check", log, "--debug"])


def test_a_log_without_a_valid_row_is_an_error_and_fails_a_strict_check(tmp_path, capsys):
    log = str(write_log(tmp_path / "a.csv", {"air_flow [kg/h]": [300, "x"], "fuel_flow [kg/h]": ["x", 10]}))
    assert main(["check", log, "--strict"]) == 4
    assert "error No row gives a composition" in " ".join(capsys.readouterr().out.split())


def test_export_takes_each_option_more_than_once(command, tmp_path, sample_dataset):
    chosen = "--cell diesel_cell --cell gasoline_cell --log map_monday.csv --log map_wednesday.csv --since 2026-03-03"
    tables = "--table samples --table logs"
    code, text = command("export", sample_dataset, "--to", tmp_path / "a.xlsx", *chosen.split(), *tables.split())
    assert (code, "from 1 log: samples (20 rows), logs (1 row). Times are in Europe/Berlin." in text) == (0, True), text
