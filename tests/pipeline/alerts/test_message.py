from datetime import UTC, datetime
from pathlib import Path

from pipeline.alerts.ledger import News
from pipeline.alerts.message import message_of
from pipeline.alerts.trouble import Trouble, unfinished_run
from schemas.tables.causes import Cause


def message(*troubles, found_at=None):
    news = [News(trouble=trouble, found_at=found_at or datetime.now(UTC)) for trouble in troubles]
    return message_of(news, Path("index.html"))


def failed(cell, name, suspect=None, text="They disagree."):
    return Trouble(kind="check-failed", keys=(), message=text, cell=cell, source=name, suspect=suspect)


def test_it_leads_with_the_cell_the_suspect_and_the_next_step():
    next_step = Cause.AIR_METER.next_step
    told = message(
        *unfinished_run(["The disk is full."]),
        failed("cell_1", "a.csv"),
        failed("cell_2", "old.csv", "fuel_meter"),
        failed("cell_2", "b.csv", "air_meter"),
        failed("cell_2", "c.csv", "air_meter", f"It reads 7 % low. {next_step}"),
    )
    assert told.subject == f"cell_2: Air meter suspected. {next_step} (and 3 more)"
    assert told.body.split("\n\n") == [
        f"cell_2: Air meter suspected. {next_step}\n2 logs failed. The latest is c.csv: It reads 7 % low.",
        f"cell_2: Fuel meter suspected. {Cause.FUEL_METER.next_step}\nold.csv failed: They disagree.",
        "cell_1: 1 log failed, with no single suspect.\na.csv failed: They disagree.",
        "dynogas could not finish its run.\nThe disk is full.",
        "Report: index.html",
    ]


def test_a_very_bad_night_is_still_short_and_leaves_out_no_kind():
    logs = [failed(f"cell_{number % 100}", f"{number}.csv", text="x" * 5000) for number in range(1000)]
    told = message(*logs, *unfinished_run(["The disk is full."]))
    assert len(told.body) < 3500
    assert told.body.endswith("The disk is full.\n\nAnd 96 more, in the report.\n\nReport: index.html")


def test_late_news_gives_its_date():
    assert "Found on 2026-03-02" in message(failed("cell", "a.csv"), found_at=datetime(2026, 3, 2, tzinfo=UTC)).body
