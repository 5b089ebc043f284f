"""Where a night's news and tables go, besides the dataset.

The addresses are secrets, so they are never parameters of the flow. Apprise and psycopg are loaded only when asked for.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.alerts.ledger import Ledger
from pipeline.alerts.trouble import standing_troubles, unfinished_run
from pipeline.run.night import RunStep
from pipeline.run.outcome import RunSummary
from pipeline.store.dataset import Dataset
from schemas.errors import CannotRunError, UsageError
from schemas.paths import DatasetPaths

if TYPE_CHECKING:
    from pipeline.alerts.send import Recipient
    from pipeline.database.address import Database

NOTIFY_VARIABLE, DATABASE_VARIABLE = "DYNOGAS_NOTIFY", "DYNOGAS_DATABASE"
_BETWEEN_ADDRESSES = re.compile(r"[\s,]+(?=[A-Za-z][\w+.-]*://)")  # an address may itself hold spaces and commas


@dataclass(frozen=True)
class Outlets:
    """The recipients of the message, and the database."""

    recipients: Sequence["Recipient"] = ()
    database: "Database | None" = None

    def before_night(self, paths: DatasetPaths) -> None:
        """Starts the ledger, so that what this night finds is news even if the night is cut short."""
        if self.recipients:
            Ledger(paths, "messages").save()

    def after_night(self, dataset: Dataset, summary: RunSummary, run_step: RunStep) -> None:
        """Updates the database and then sends the message. What fails is added to the summary."""
        if self.database:
            summary.failures += run_step("database", partial(_update, self.database, dataset, summary))
        if self.recipients:
            summary.failures += run_step("message", partial(self._tell_of_night, dataset.paths, summary.failures))

    def tell_of_failure(self, out: Path, failure: str, may_make_out: bool = True) -> list[str]:
        """Sends the message for a run that ended early. Returns what could not be sent."""
        if not self.recipients:
            return []
        paths = DatasetPaths(out.resolve())
        ledger = Ledger(paths, "messages")
        ledger.add(unfinished_run([failure]))
        return self._send(ledger, paths, may_make_out or os.path.isdir(paths.state))  # noqa: PTH112, it never raises

    def _tell_of_night(self, paths: DatasetPaths, failures: Sequence[str]) -> list[str]:
        ledger, troubles = Ledger(paths, "messages"), [*standing_troubles(paths), *unfinished_run(failures)]
        ledger.add(troubles)
        ledger.keep_only(troubles)
        return self._send(ledger, paths, may_save=True)

    def _send(self, ledger: Ledger, paths: DatasetPaths, may_save: bool) -> list[str]:
        from pipeline.alerts.send import send_news

        unsent = send_news(ledger, self.recipients, paths.report / "index.html")
        if may_save:
            with suppress(OSError):  # as on a full disk, which is then told again
                ledger.save()
        return unsent


@contextmanager
def opened_outlets(out: Path, notify: Sequence[str] = (), database: str | None = None) -> Iterator[Outlets]:
    """Those given, or else those of the environment. An error that ends the block is sent to the recipients."""
    outlets = Outlets(recipients_at(notify))
    try:
        yield Outlets(outlets.recipients, database_at(database))
    except (UsageError, CannotRunError) as error:
        # After wrong usage, `out` may be the mistake.
        error.args += (*outlets.tell_of_failure(out, str(error), may_make_out=isinstance(error, CannotRunError)),)
        raise
    except Exception as error:
        outlets.tell_of_failure(out, f"{type(error).__name__}: {error}")
        raise


def recipients_at(urls: Sequence[str]) -> list["Recipient"]:
    """Those of the environment when none is given. Raises UsageError for an address that Apprise cannot use."""
    listed = " ".join(urls).strip() or os.environ.get(NOTIFY_VARIABLE, "").strip()
    if not listed:
        return []
    from pipeline.alerts.send import Recipient

    return [Recipient(url, number) for number, url in enumerate(_BETWEEN_ADDRESSES.split(listed), 1)]


def database_at(url: str | None) -> "Database | None":
    """That of the environment when none is given. Raises UsageError for a malformed address or a missing extra."""
    if not (url := url or os.environ.get(DATABASE_VARIABLE)):
        return None
    if not find_spec("psycopg"):
        raise UsageError(f'--database or {DATABASE_VARIABLE} needs an extra: pip install "dynogas[postgres]"')
    from pipeline.database.address import Database

    return Database.at(url)


def _update(database: "Database", dataset: Dataset, summary: RunSummary) -> list[str]:
    from pipeline.database.update import update_database

    update = update_database(dataset, database)
    if update.notice:
        summary.add_notice(update.notice, is_urgent=True)
    return [update.failure] if update.failure else []
