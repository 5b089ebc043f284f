"""What the commands print. Everything goes through `Text`, so a log's own words are never markup or escape codes."""

import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from schemas.text import counted, visible

if TYPE_CHECKING:
    from pipeline.run.outcome import LogOutcome, RunSummary
    from schemas.record import LogRecord, Results

_MAX_LISTED = 20
_CORRECTED = " (corrected)"
_STYLES = {"pass": "green", "warn": "yellow", "warning": "yellow", "fail": "red", "error": "red", "refused": "red"}


def say(message: str, style: str = "", to_stderr: bool = False) -> None:
    """Prints one line, after a blank one if the message starts with a line break. Any other break is escaped."""
    gap = "\n" if message.startswith("\n") else ""
    _console(to_stderr).print(Text(gap + visible(message.removeprefix(gap)), style), soft_wrap=True)


def complain(message: str) -> None:
    """Prints one line of an error."""
    say(visible(message), "red", to_stderr=True)


def progress_bar() -> Progress:
    """A progress bar that shows only on a terminal."""
    console = _console(to_stderr=True)
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


def show_run(summary: "RunSummary", out: Path) -> None:
    """Prints what a run did. It ends with what needs attention, since the end is what stays on the screen."""
    logs = summary.urgent_first
    if logs:
        rows = ((log.source, f"{log.rows:,}", f"{log.valid_rows:,}", _verdict(log)) for log in logs[:_MAX_LISTED])
        _show_table(("Log", "Rows", "Valid", "Verdict"), rows, right=("Rows", "Valid"))
        if len(logs) > _MAX_LISTED:
            say(f"... and {len(logs) - _MAX_LISTED:,} more, in logs.parquet and the report.")
        say("")
    _show_assumptions(logs)
    urgent = set(summary.urgent_notices)
    _show_some([notice for notice in summary.notices if notice not in urgent], "yellow", "such notices")
    _show_some(_as_before(logs), "dim", "as before, in the report")
    waiting = [
        f"{source} is newer than `min_age` or is still being written, and waits for the next run."
        for source in summary.waiting
    ]
    _show_some(waiting, "", "that wait")
    say(summary.headline, "bold")
    show_where(out)
    _show_attention(summary)


def _as_before(logs: Sequence["LogOutcome"]) -> list[str]:
    """The old failures among the logs that were processed again. They are told, but need no new attention."""
    old = [log for log in logs if not log.is_news]
    refused = [f"Refused, as before: {log.message}" for log in old if log.status == "refused"]
    return refused + [f"Failed, as before: {log.source}: {log.message}" for log in old if log.word == "fail"]


def _show_assumptions(logs: Sequence["LogOutcome"]) -> None:
    if subjects := Counter(default.subject for log in logs for default in log.routine):
        listed = ", ".join(subject for subject, _ in subjects.most_common())
        say(f"Routine defaults, listed on each log's page: {listed}.", "dim")
    routine = {default.message for log in logs for default in log.routine}
    notes = Counter(note for log in logs for note in log.assumptions if note not in routine)
    lines = [f"Assumed in {counted(count, 'log')}: {note}" for note, count in notes.most_common()]
    _show_some(lines, "dim", "assumptions, in findings.parquet and the report")


def _show_attention(summary: "RunSummary") -> None:
    logs = summary.urgent_first

    def told(*words: str) -> list[str]:
        return [f"{log.source}: {log.message}" for log in logs if log.is_news and log.word in words]

    warnings = [f"{log.source}: {warning}" for log in logs for warning in log.new_warnings]
    refusals = [f"Refused {log.message}" for log in logs if log.is_news and log.status == "refused"]
    kinds = (
        (warnings, "yellow", "warnings, in findings.parquet and the report"),
        (told("warn", "companion"), "yellow", "logs with a warning, in the report"),
        (summary.urgent_notices, "yellow", "such notices"),
        (summary.trends, "yellow", "drifts and steps, in the report"),
        (summary.silent, "red", "silent cells, in the report"),
        (refusals, "red", "refused logs, in the report"),
        (told("fail"), "red", "failed logs, in the report"),
    )
    if not summary.failures and not any(lines for lines, _, _ in kinds):
        say("Nothing new needs attention.", "green")
        return
    say("\nNeeds attention, the most urgent last:", "bold")
    for kind in kinds:
        _show_some(*kind)
    for failure in summary.failures[:_MAX_LISTED]:
        complain(failure)


def _show_some(lines: Sequence[str], style: str, others: str) -> None:
    for line in lines[:_MAX_LISTED]:
        say(line, style)
    if len(lines) > _MAX_LISTED:
        say(f"... and {len(lines) - _MAX_LISTED:,} more {others}.", style)


def _verdict(log: "LogOutcome") -> str:
    return _words(log.word) + (_CORRECTED if log.corrections else "")


def _words(verdict: str) -> str:
    return verdict.replace("_", " ")


def show_where(out: Path) -> None:
    """Prints where the results and the report are."""
    say(f"Results: {out}   Report: {out / 'report' / 'index.html'}")


def show_log(record: "LogRecord", out: Path | None, problems: Sequence[str]) -> None:
    """Prints how one log was read, its findings and its verdicts."""
    outcome = record.outcome
    if outcome.status == "refused":
        say(f"Refused {outcome.reason}", "red")
    elif record.results is None:
        say(f"{outcome.source}: {outcome.reason}")
    else:
        _show_results(outcome.source, record.cell, record.results)
    for problem in problems:
        complain(problem)
    if out:
        show_where(out)


def _show_results(source: str, cell: str, results: "Results") -> None:
    # These load the tables' libraries, which the other commands start without.
    from pipeline.report.local_time import local_text
    from schemas.tables.display import cause_label, check_title

    overview, reading, zone = results.overview, results.reading, results.recipe.timezone
    say(f"{source}: {counted(overview.rows, 'row')}, {overview.valid_rows:,} valid", "bold")
    facts = {"cell": cell, "fuel": overview.fuel, "format": reading.format} | reading.details
    if overview.start_time and overview.end_time:
        start, end = (
            local_text(time, zone, "%Y-%m-%d %H:%M:%S %Z") for time in (overview.start_time, overview.end_time)
        )
        facts["span"] = f"{start} to {end}"
    for name, fact in facts.items():
        say(f"  {name}: {fact}")
    say("")
    _show_table(("Channel", "Source", "Unit", "Range"), results.channel_rows())

    say("\nFindings", "bold")
    for finding in sorted(results.findings, key=lambda finding: finding.urgency):
        _show_item(finding.severity, finding.sentence)
    say("\nCross-checks", "bold")
    for check in sorted(results.checks, key=lambda check: check.verdict == "not_evaluated"):
        _show_item(check.verdict, f"{check_title(check.check)}: {check.message}", "not evaluated")
    if results.causes:
        say("\nCauses", "bold")
    for cause in results.causes:
        _show_item(str(cause.rank), f"{cause_label(cause.cause)}: {cause.evidence}")
        if cause.correction:
            for line in (
                "# Once that is confirmed, add this to the end of dynogas.toml:",
                *cause.correction.split("\n"),
            ):
                say(f"          {line}", "dim")
    _show_cycle(results)
    conclusion = results.conclusion
    suspect = f" Suspect: {cause_label(conclusion.suspect)}." if conclusion.suspect else ""
    corrected = f" Corrected: {overview.corrections}." if overview.corrections else ""
    say(f"\nVerdict: {_words(conclusion.verdict)}.{suspect}{corrected}", "bold")
    if conclusion.diagnosis_message:
        say(conclusion.diagnosis_message, _STYLES.get(conclusion.verdict, ""))


def _show_cycle(results: "Results") -> None:
    from pipeline.report.pages.figures import cycle_figures

    if results.cycle is None:
        return
    say(f"\nWeighted cycle: {results.cycle.name}", "bold")
    modes = (
        (str(mode.number), mode.label, f"{mode.weight:g}", ", ".join(map(str, mode.points)) or "missing or in doubt")
        for mode in results.cycle.modes
    )
    _show_table(("Mode", "Target", "Weight", "Point no."), modes, right=("Mode", "Weight"))
    lines = [f"{figure.label}: {figure.value} {figure.unit}" for figure in cycle_figures(results)]
    for line in lines or ["There is no weighted result. The findings say why."]:
        say(line)


def _show_item(word: str, message: str, longest_word: str = "warning") -> None:
    lead = f"  {_words(word):<{len(longest_word)}} "
    _console().print(Text.assemble((lead, _STYLES.get(word, "dim")), visible(message)), soft_wrap=True)


def _show_table(heads: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[str] = ()) -> None:
    table = Table(box=None, pad_edge=False)
    for head in heads:
        table.add_column(head, justify="right" if head in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(visible(text), _STYLES.get(text.removesuffix(_CORRECTED), "")) for text in row))
    _console().print(table)


def _console(to_stderr: bool = False) -> Console:
    stream = sys.stderr if to_stderr else sys.stdout
    if hasattr(stream, "reconfigure"):  # a legacy code page cannot hold every name
        stream.reconfigure(errors="backslashreplace")
    # Into a file or a mail, nothing is folded to fit a screen.
    return Console(stderr=to_stderr, width=None if stream.isatty() else 400)
