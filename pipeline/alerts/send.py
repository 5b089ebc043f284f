"""Sends the news through Apprise. An address may hold a password or a token, so no message repeats any part of it."""

import hashlib
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat, NotifyType

from pipeline.alerts.ledger import Ledger
from pipeline.alerts.message import Message, message_of
from schemas.errors import UsageError

_TIMEOUT_S = 60  # for one recipient, with any retries that its address asks for
_MIN_SECRET_LENGTH = 3  # shorter parts of an address would be found in every sentence


class Recipient:
    """One Apprise address, of which `number` is the position among those given, from 1."""

    def __init__(self, url: str, number: int) -> None:
        # Without the images, no service fetches Apprise's logo from the internet.
        asset = AppriseAsset(app_id="dynogas", app_desc="dynogas", image_url_mask="", image_url_logo="")
        with _apprise_unlogged():
            service = Apprise.instantiate(url, asset)
        if service is None:
            raise UsageError(
                f"--notify or DYNOGAS_NOTIFY: Apprise cannot use address {number}. Write it as in "
                "mailtos://USER:PASSWORD@example.com?to=cells@example.com, and try it with `apprise -vv -b test URL`."
            )
        self._url, self._service = url, service
        self.name = f"address {number} ({service.service_name})"
        # It is stored, so it comes from the address with its secrets masked: a hash would let a password be guessed.
        masked = service.url(privacy=True)  # type: ignore[no-untyped-call]
        self.key = hashlib.sha256(f"{number} {masked}".encode()).hexdigest()[:16]

    def send(self, message: Message) -> str | None:
        """Returns why the message could not be sent, if it could not."""
        title = _title_for(self._service, message.subject)
        with (
            _apprise_unlogged(),
            Apprise(self._service).notify(
                message.body, title, NotifyType.WARNING, NotifyFormat.TEXT, interpret_escapes=False, timeout=_TIMEOUT_S
            ) as result,
        ):
            if result:
                return None
            cause = next((entry.message for entry in result.logs()), "no answer")
        return self._without_secrets(cause).rstrip(".")

    def _without_secrets(self, text: str) -> str:
        """Which part of an address is its secret depends on the service, so every part is masked."""
        parts = re.split(r"[/:@?&=,]", self._url.partition("://")[2])
        for part in sorted({*parts, *map(unquote, parts)}, key=len, reverse=True):
            if len(part) >= _MIN_SECRET_LENGTH:
                text = re.sub(re.escape(part), "***", text, flags=re.IGNORECASE)
        return text


def send_news(ledger: Ledger, recipients: Sequence[Recipient], report: Path) -> list[str]:
    """Sends each recipient one message with what it has not had, if there is any. Returns what could not be sent."""
    failures = []
    for recipient in recipients:
        news = ledger.news_for(recipient.key)
        if news and (cause := recipient.send(message_of(news, report))):
            failures.append(
                f"The message to {recipient.name} was not sent ({cause}). Check that address and its server; "
                "the next run tries again."
            )
        else:
            ledger.mark_sent(recipient.key, of_all=[own.key for own in recipients])
    return failures


def _title_for(service: NotifyBase, subject: str) -> str:
    """Apprise escapes a body for each service, but passes a title on as it is."""
    if service.notify_format == NotifyFormat.MARKDOWN:  # as Teams; the body starts with the same words
        return ""
    return subject.replace("=?", "= ?")  # a mail program would decode what follows


@contextmanager
def _apprise_unlogged() -> Iterator[None]:
    """Its log lines quote addresses, and Prefect's handlers would pick them up."""
    logger = logging.getLogger("apprise")
    propagated, logger.propagate = logger.propagate, False
    try:
        yield
    finally:
        logger.propagate = propagated
