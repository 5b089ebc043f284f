"""A night's summary in Prefect: lines in the run's log, and a page among its artifacts."""

import re

import flows.server.no_telemetry  # noqa: F401

# isort: split
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from pipeline.run.outcome import LogOutcome, RunSummary
from schemas.text import visible


def show_summary(summary: RunSummary) -> None:
    """Writes the summary to the current flow run."""
    logger = get_run_logger()
    for log in summary.logs:
        if log.status == "refused":
            logger.error("Refused %s", visible(log.message or ""))
        else:
            tell = logger.warning if log.has_failed else logger.info
            tell(visible(f"{log.source}: {log.status}, {log.rows} rows, {log.verdict}. {log.message or ''}"))
            for warning in log.warnings:
                logger.warning(visible(f"{log.source}: {warning}"))
    for problem in (*summary.failures, *summary.notices, *summary.trends, *summary.silent):
        logger.warning(visible(problem))
    logger.info(summary.headline)
    try:
        create_markdown_artifact(summary_page(summary), key="dynogas-summary")
    except Exception as error:  # the results are published; a summary for the UI is not worth failing the run
        logger.warning("The summary artifact could not be stored: %s", error)


def summary_page(summary: RunSummary) -> str:
    """Markdown with every log, the most urgent first. It has lists, since Prefect cuts a wide table off."""
    logs = summary.urgent_first
    failed = [log for log in logs if log.has_failed]
    warned = [log for log in logs if log.word in ("warn", "companion") and not log.has_failed]
    told = {log.log_id for log in (*failed, *summary.refused, *warned)}
    sections = {
        "Failed": [_item(log) for log in failed],
        "Refused": [_as_text(log.message or "") for log in summary.refused],
        "Not finished": list(map(_as_text, summary.failures)),
        "Silent cells": list(map(_as_text, summary.silent)),
        "Drifts and steps": list(map(_as_text, summary.trends)),
        "Warned": [_item(log) for log in warned],
        "Notices": list(map(_as_text, summary.notices)),
        "Other logs": [
            _as_text(f"{log.source}: {log.word.replace('_', ' ')}") for log in logs if log.log_id not in told
        ],
    }
    parts = [
        f"### {title} ({len(items):,})\n\n" + "\n".join(f"- {item}" for item in items)
        for title, items in sections.items()
        if items
    ]
    report = summary.out.resolve() / "report" / "index.html"
    return "\n\n".join([*parts, _as_text(f"{summary.headline} Report: {report}")])


def _item(log: LogOutcome) -> str:
    message = log.message if log.valid_rows or log.status != "processed" else "No row gives a composition."
    return f"**{_as_text(log.source)}**: {_as_text(message or '')}"


def _as_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|!&~#]", r"\\\g<0>", " ".join(visible(text).split()))
