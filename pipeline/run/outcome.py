"""What a run did, for the console and for programs."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from schemas.record import LogRecord, Results
from schemas.rules import Printed, Rule
from schemas.tables.checks import Verdict
from schemas.tables.display import plain_words
from schemas.tables.findings import Finding
from schemas.tables.logs import BY_URGENCY, Status

# What a routine default stands in for. One that is not listed goes by its channel or its rule's name.
_SUBJECTS = {
    Rule.ASSUMED_ENCODING: "text encoding",
    Rule.DEFAULT_IGNITION: "kind of ignition",
    Rule.DEFAULT_ACCURACY: "instruments' accuracies",
}


class Routine(NamedTuple):
    """A default that hardly moves a result."""

    subject: str  # in a word or two, as in "intake pressure"
    message: str


@dataclass(frozen=True)
class LogOutcome:
    """What a run did with one log."""

    source: str
    log_id: str
    status: Status
    rows: int
    valid_rows: int
    verdict: Verdict
    message: str | None  # the reason for a refusal, or the diagnosis
    assumptions: tuple[str, ...]  # the defaults that were used
    warnings: tuple[str, ...] = ()  # why the results may be wrong or incomplete
    routine: tuple[Routine, ...] = ()  # those of the assumptions that hardly move a result
    is_news: bool = True  # False when the same content had this verdict or was refused before
    new_warnings: tuple[str, ...] = ()  # those of the warnings whose rule and channel it did not have before
    corrections: str | None = None  # as in `logs`

    @property
    def has_failed(self) -> bool:
        """Whether the log was processed, but failed a cross-check or gave no valid row."""
        return self.status == "processed" and (self.verdict == "fail" or not self.valid_rows)

    @property
    def word(self) -> str:
        """The verdict of a processed log, else the status."""
        return self.verdict if self.status == "processed" else self.status


@dataclass
class RunSummary:
    """What a run did."""

    out: Path
    logs: list[LogOutcome] = field(default_factory=list)  # new or changed in this run
    unchanged: int = 0
    still_refused: int = 0  # how many of the unchanged logs were refused earlier
    waiting: list[str] = field(default_factory=list)  # too young, or still being written
    failures: list[str] = field(default_factory=list)  # the machine's, not a log's; the next run tries again
    trends: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)  # earlier results that were recalculated, replaced or set aside
    urgent_notices: list[str] = field(default_factory=list)  # those of the notices that need attention
    silent: list[str] = field(default_factory=list)  # a sentence for each cell from which a log is overdue

    def add_notice(self, notice: str, is_urgent: bool) -> None:
        """A notice is urgent when rows may be lost or count twice, unless the user acts."""
        self.notices.append(notice)
        if is_urgent:
            self.urgent_notices.append(notice)

    @property
    def refused(self) -> list[LogOutcome]:
        return [log for log in self.logs if log.status == "refused"]

    @property
    def fails_strictly(self) -> bool:
        """Whether a log of this run has failed, or a cell is silent."""
        return bool(self.silent) or any(log.has_failed for log in self.logs)

    @property
    def urgent_first(self) -> list[LogOutcome]:
        return sorted(self.logs, key=lambda log: (BY_URGENCY.index(log.word), log.source))

    @property
    def headline(self) -> str:
        counts = Counter[str](log.status for log in self.logs)
        counts.update({"waiting": len(self.waiting), "unchanged": self.unchanged})
        parts = [f"{count:,} {word}" for word, count in counts.items() if count]
        still = f" ({self.still_refused:,} of them refused earlier)" if self.still_refused else ""
        return f"Logs: {', '.join(parts)}{still}." if parts else "No log was processed."


def outcome_of(record: LogRecord, before: Results | None = None) -> LogOutcome:
    """What a run tells of a log that it has just recorded. `before` are earlier results of the same content."""
    outcome, results, is_news = record.outcome, record.results, record.outcome_since is None
    if results is None or outcome.status != "processed":
        return LogOutcome(
            outcome.source, record.log_id, outcome.status, 0, 0, "not_evaluated", outcome.reason, (), is_news=is_news
        )

    def printed(*how: Printed) -> list[Finding]:
        return [finding for finding in results.findings if (rule := Rule.of(finding)) and rule.printed in how]

    warned = [finding for finding in printed(Printed.WARNED) if finding.severity != "info"]
    known = {(found.rule, found.channel) for found in before.findings if found.severity != "info"} if before else set()
    return LogOutcome(
        outcome.source,
        record.log_id,
        outcome.status,
        results.overview.rows,
        results.overview.valid_rows,
        results.conclusion.verdict,
        results.conclusion.diagnosis_message,
        tuple(finding.message for finding in printed(Printed.ASSUMED, Printed.ROUTINE)),
        tuple(finding.sentence for finding in warned),
        tuple(Routine(_subject(finding), finding.message) for finding in printed(Printed.ROUTINE)),
        is_news,
        tuple(finding.sentence for finding in warned if (finding.rule, finding.channel) not in known),
        results.overview.corrections,
    )


def _subject(finding: Finding) -> str:
    rule = Rule[finding.rule.upper()]
    name = finding.channel if rule is Rule.DEFAULT_VALUE and finding.channel else rule.word.removeprefix("default_")
    return _SUBJECTS.get(rule) or plain_words(name, capital=False)
