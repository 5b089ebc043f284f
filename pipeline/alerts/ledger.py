"""What has been told, and what still waits for some recipient."""

from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, ValidationError

from pipeline.alerts.trouble import Trouble, troubled_logs
from pipeline.store.atomic import flush_to_disk, move
from schemas.paths import DatasetPaths


class News(BaseModel):
    """A trouble that not every recipient has had."""

    trouble: Trouble
    found_at: datetime
    sent_to: set[str] = set()


class _Content(BaseModel):
    known: set[str] = set()  # the keys of the troubles that still stand, and are no news
    waiting: list[News] = []


class Ledger:
    """One file in the dataset's state folder, for the messages or for Prefect's events.

    Open it before a night changes the dataset. A new ledger takes the logs that are there already as known, so that
    the first message does not bring up years of them.
    """

    def __init__(self, paths: DatasetPaths, name: Literal["messages", "events"]) -> None:
        self._path = paths.state / f"{name}.json"
        try:
            self._content = _Content.model_validate_json(self._path.read_bytes())
        except (OSError, ValidationError):
            self._content = _Content(known={key for trouble in troubled_logs(paths) for key in trouble.keys})

    def add(self, troubles: Iterable[Trouble]) -> None:
        """Those that are not known become news."""
        known, now = self._content.known, datetime.now(UTC)
        for trouble in troubles:
            if known.isdisjoint(trouble.keys):
                self._content.waiting.append(News(trouble=trouble, found_at=now))
            known.update(trouble.keys)

    def keep_only(self, troubles: Iterable[Trouble]) -> None:
        """Forgets the troubles that have ended, so that they are news if they come back."""
        self._content.known &= {key for trouble in troubles for key in trouble.keys}

    def news_for(self, recipient: str) -> list[News]:
        """What this recipient has not had."""
        return [news for news in self._content.waiting if recipient not in news.sent_to]

    def mark_sent(self, recipient: str, of_all: Collection[str]) -> None:
        """Notes that the recipient has had all the news. What all recipients have had waits no longer."""
        for news in self._content.waiting:
            news.sent_to.add(recipient)
        self._content.waiting = [news for news in self._content.waiting if not news.sent_to.issuperset(of_all)]

    def save(self) -> None:
        """Replaces the file in one step. The dataset need not be open, since a run that cannot open it is news too."""
        staged = self._path.with_suffix(".new")
        staged.parent.mkdir(parents=True, exist_ok=True)
        staged.write_text(self._content.model_dump_json(), encoding="utf-8")
        flush_to_disk(staged)
        move(staged, self._path)
