"""The news as one short message in plain text."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import get_args

from pipeline.alerts.ledger import News
from pipeline.alerts.trouble import Kind, Trouble
from schemas.tables.causes import Cause
from schemas.text import counted, shortened, visible

_MAX_ITEMS_OF_A_KIND = 4  # with five kinds, the message still fits on a screen or two
_MAX_DETAIL_LENGTH = 600  # a diagnosis fits; a refusal that lists a file's 300 columns does not
_LATE = timedelta(hours=1)  # news that is older was found by an earlier run


@dataclass(frozen=True)
class Message:
    """A subject of one line, and a body."""

    subject: str
    body: str


@dataclass(frozen=True)
class _Item:
    """One paragraph, for the troubles of one kind, cell and suspect."""

    headline: str
    detail: str


def message_of(news: Sequence[News], report: Path) -> Message:
    """Leads with the cell, the suspect and the next step of the most urgent news, and ends with the report."""
    items = [_items([own for own in news if own.trouble.kind == kind]) for kind in get_args(Kind)]
    shown = [item for of_kind in items for item in of_kind[:_MAX_ITEMS_OF_A_KIND]]
    total = sum(map(len, items))
    paragraphs = [f"{visible(item.headline)}\n{visible(item.detail)}" for item in shown]
    if total > len(shown):
        paragraphs.append(f"And {total - len(shown):,} more, in the report.")
    paragraphs.append(visible(f"Report: {report}"))
    subject = shortened(visible(shown[0].headline)) + (f" (and {total - 1:,} more)" if total > 1 else "")
    return Message(subject, "\n\n".join(paragraphs))


def _items(of_one_kind: list[News]) -> list[_Item]:
    """Those with a suspect come first, since they tell the reader most, and of them the latest."""
    groups = defaultdict(list)
    latest_first = of_one_kind[::-1]
    for own in sorted(latest_first, key=lambda own: own.trouble.suspect is None):
        groups[own.trouble.cell, own.trouble.suspect].append(own)
    return [_item(alike) for alike in groups.values()]


def _item(alike: list[News]) -> _Item:
    """The latest of the news comes first."""
    latest = alike[0].trouble
    headline, detail = _words(latest, len(alike))
    if len(detail) > _MAX_DETAIL_LENGTH:
        detail = f"{detail[:_MAX_DETAIL_LENGTH]}..."
    if datetime.now(UTC) - alike[0].found_at > _LATE:
        detail = f"{detail} (Found on {alike[0].found_at:%Y-%m-%d}, when no message could be sent.)"
    return _Item(headline, detail)


def _words(latest: Trouble, count: int) -> tuple[str, str]:
    """The headline and the detail for `count` troubles, of which this is the latest."""
    match latest.kind:
        case "check-failed":
            return _failure_words(latest, count)
        case "log-refused":
            lead = "The latest is " if count > 1 else ""
            return f"{latest.cell}: {counted(count, 'log')} refused.", lead + latest.message
        case "trend":
            return f"{latest.cell}: a bias has moved.", latest.message
        case "cell-silent":
            return f"{latest.cell}: no log has come.", latest.message
        case "run-unfinished":
            others = f" The run's output has {count - 1:,} more." if count > 1 else ""
            return "dynogas could not finish its run.", latest.message + others


def _failure_words(latest: Trouble, count: int) -> tuple[str, str]:
    logs = f"{count:,} logs failed. The latest is {latest.source}" if count > 1 else f"{latest.source} failed"
    if latest.suspect is None:
        return f"{latest.cell}: {counted(count, 'log')} failed, with no single suspect.", f"{logs}: {latest.message}"
    cause = Cause(latest.suspect)
    evidence = latest.message.replace(f" {cause.next_step}", "")
    return f"{latest.cell}: {cause.label} suspected. {cause.next_step}", f"{logs}: {evidence}"
