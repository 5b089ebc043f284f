import logging
from pathlib import Path

import pytest
from apprise import Apprise

from pipeline.alerts.ledger import Ledger
from pipeline.alerts.send import Recipient, _title_for, send_news
from pipeline.alerts.trouble import Trouble
from schemas.errors import UsageError
from schemas.paths import DatasetPaths
from tests.support.commands import free_port
from tests.support.inboxes_for_alerts import TOKEN, mail_server, webhook

REPORT = Path("/srv/dynogas/report/index.html")


def night(out, urls, *cells):
    """Each of the cells has a refused log."""
    ledger = Ledger(DatasetPaths(out), "messages")
    ledger.add(Trouble(kind="log-refused", keys=(cell,), message=f"{cell}/a.csv: empty.", cell=cell) for cell in cells)
    failures = send_news(ledger, [Recipient(url, number) for number, url in enumerate(urls, 1)], REPORT)
    ledger.save()
    return failures


def test_a_mail_and_a_webhook_get_the_same_text(tmp_path):
    cell = "<b>ü</b> =?utf-8?q?x?= :smile: \\n\r\nBcc: x@example.com"
    shown = r"<b>ü</b> =?utf-8?q?x?= :smile: \n\r\nBcc: x@example.com"
    with mail_server() as mail, webhook() as hook:
        assert night(tmp_path, [mail.url, hook.url], cell) == []
    ((letter,), (call,)) = mail.received, hook.received
    assert letter["Subject"] == call["title"] == f"{shown.replace('=?', '= ?')}: 1 log refused."
    assert (letter.get_content_type(), letter["Bcc"], letter["To"]) == ("text/plain", None, "cells@example.com")
    body = [f"{shown}: 1 log refused.", f"{shown}/a.csv: empty.", "", f"Report: {REPORT}"]
    assert letter.get_content().splitlines() == call["message"].splitlines() == body


def test_a_service_that_reads_its_title_as_markdown_gets_none():
    teams = Apprise.instantiate("workflows://127.0.0.1/workflow/signature")
    assert _title_for(teams, "[cell](example.com)") == ""


def test_only_the_recipient_that_was_down_gets_the_news_the_next_night(tmp_path):
    with webhook() as first, webhook() as second:
        urls = [first.url, second.url]
        second.is_down = True
        (failure,) = night(tmp_path, urls, "cell_1")
        assert "address 2 (JSON) was not sent" in failure
        assert len(first.take()) == 1
        second.is_down = False
        assert night(tmp_path, urls) == night(tmp_path, urls, "cell_1") == []
        assert ([call["title"] for call in second.take()], first.take()) == (["cell_1: 1 log refused."], [])


def test_a_mended_address_gets_what_waits_and_nothing_older(tmp_path):
    with webhook() as hook:
        night(tmp_path, [hook.url], "cell_1")
        assert night(tmp_path, [f"json://127.0.0.1:{free_port()}"], "cell_1", "cell_2")
        night(tmp_path, [f"{hook.url}/mended"], "cell_1", "cell_2")
    assert [call["title"] for call in hook.received] == ["cell_1: 1 log refused.", "cell_2: 1 log refused."]


def test_no_secret_reaches_an_error_a_log_line_or_the_ledger(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    port = free_port()
    urls = [
        f"json://me:{TOKEN}@127.0.0.1:{port}/{TOKEN}?+Authorization={TOKEN}",
        f"mailto://me:{TOKEN}@127.0.0.1:{port}?from=a@example.com&to={TOKEN}@example.com&smtp=127.0.0.1",
        f"ntfy://127.0.0.1:{port}/{TOKEN}?mode=private",
    ]
    failures = night(tmp_path, urls, "cell_1")
    with pytest.raises(UsageError, match="address 2") as refusal:
        Recipient(f"nosuch://me:{TOKEN}@127.0.0.1", 2)
    assert len(failures) == 3
    assert TOKEN not in f"{failures} {refusal.value} {caplog.text} {(tmp_path / '.dynogas/messages.json').read_text()}"
