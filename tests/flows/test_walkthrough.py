"""The pages whose commands a reader types: each is run in order, and must print what the page shows."""

import doctest
import subprocess
from pathlib import Path

import pytest

from flows.cli import main
from tests.support.commands import dynogas
from tests.support.docs import blocks, commands_in, is_shown
from tests.support.logs import SAMPLE_DATA


@pytest.fixture
def follow(tmp_path, sample_dataset, monkeypatch, capsys):
    """Follows a page in a folder that is like the checkout after `make demo`, and returns dynogas's exit codes."""
    monkeypatch.chdir(tmp_path)
    Path("sample_data").symlink_to(SAMPLE_DATA)
    Path("demo_output").symlink_to(sample_dataset)

    def run(program, *arguments):
        if program != "dynogas":
            return None, subprocess.check_output([program, *arguments], text=True)
        if arguments[0] == "run":  # Prefect is kept out of the tests' own process
            done = dynogas(*arguments)
            return done.returncode, done.stdout + done.stderr
        return main(arguments), "".join(capsys.readouterr())

    def follow_page(page):
        codes, names = [], {}
        for language, text in blocks(page):
            if language == "console":
                for words, shown in commands_in(text):
                    code, printed = run(*words)
                    assert is_shown(shown, printed), printed
                    codes += [] if code is None else [code]
            elif language == "diff":
                edit(Path("logs/dynogas.toml"), text)
            elif language == "toml":
                assert names["causes"].correction.str.startswith(text.partition("gain")[0]).any()
                with Path("fortnight/dynogas.toml").open("a", encoding="utf-8") as config:
                    config.write(text)
            elif language == "pycon":
                examples = doctest.DocTestParser().get_doctest(text, names, page, page, 0)
                assert (
                    not doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
                    .run(examples, clear_globs=False)
                    .failed
                )
                names = examples.globs
            elif language == "csv":
                assert text in (SAMPLE_DATA / "five_inputs.csv").read_text(encoding="utf-8")
            elif language == "text":
                (log,) = Path("logs").iterdir()
                assert is_shown(f"...{text}", log.read_text(encoding="cp1252"))
        return codes

    return follow_page


def edit(path, diff):
    lines, changes = path.read_text(encoding="utf-8").splitlines(), [line[1:] for line in diff.splitlines()]
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        (position,) = (position for position, line in enumerate(lines) if is_shown(old, line))
        lines[position] = new
    path.write_text("\n".join(lines), encoding="utf-8")


@pytest.mark.slow
@pytest.mark.xdist_group("prefect")
@pytest.mark.usefixtures("on_server")
def test_the_walkthrough(follow):
    assert follow("walkthrough.md") == [0, 3, 0, 0, 0, 0, 0]
    assert "export_0303.csv" in Path("results/report/index.html").read_text(encoding="utf-8")


def test_the_readme(follow):
    assert follow("../README.md") == [0]


def test_the_export_page(follow):
    assert follow("export.md") == [0, 0]


def test_output_that_differs_from_the_page_is_noticed():
    assert is_shown("a  8 ...\n...\nVerdict: pass...\n", "a 8 rows\nb\nVerdict: pass. Fine.\n")
    assert not is_shown("a  8 ...\n...\nVerdict: pass...\n", "a 8 rows\nb\nVerdict: fail.\n")
