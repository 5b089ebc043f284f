"""What is news, over several nights of real logs."""

import shutil

import pytest

from pipeline.alerts.ledger import Ledger
from pipeline.alerts.trouble import standing_troubles, unfinished_run
from schemas.paths import DatasetPaths
from tests.support.logs import run_night, write_log

# 300 kg/h of air and 10 kg/h of diesel give about 7 % of CO2 and 11.4 % of O2, dry.
CO2_HIGH = {"co2_dry [%]": 8.5, "o2_dry [%]": 11.4}


def news_of(out, work=lambda: None, failures=()):
    paths = DatasetPaths(out)
    ledger = Ledger(paths, "messages")
    work()
    troubles = standing_troubles(paths) + unfinished_run(failures)
    ledger.add(troubles)
    ledger.keep_only(troubles)
    news = [own.trouble for own in ledger.news_for("me")]
    ledger.mark_sent("me", of_all=["me"])
    ledger.save()
    return news


@pytest.fixture
def night(tmp_path):
    def run(**options):
        news = news_of(tmp_path / "out", lambda: run_night(tmp_path / "inbox", tmp_path / "out", **options))
        return [(trouble.kind, trouble.source) for trouble in news]

    return run


def test_a_failed_log_is_news_once_although_it_is_recalculated_grows_or_is_renamed(night, tmp_path):
    log = write_log(tmp_path / "inbox/a.csv", CO2_HIGH, rows=90, start="2026-03-02")
    write_log(tmp_path / "inbox/sound.csv")
    assert night() == [("check-failed", "a.csv")]
    assert night() == night(force=True) == []
    write_log(log, CO2_HIGH, rows=120, start="2026-03-02")
    assert night() == []
    log.rename(log.with_name("b.csv"))
    assert night() == []
    write_log(tmp_path / "inbox/c.csv", CO2_HIGH, rows=90, start="2026-03-03")
    assert night() == [("check-failed", "c.csv")]


def test_each_refused_file_is_news_once(night, tmp_path):
    (tmp_path / "inbox").mkdir()
    for name in ("a.csv", "b.csv"):
        (tmp_path / "inbox" / name).touch()
        assert night() == [("log-refused", name)]
    assert night(force=True) == []


def test_a_new_ledger_tells_of_a_standing_trend_and_of_no_old_log(sample_dataset, tmp_path):
    for table in sample_dataset.glob("*.parquet"):
        shutil.copy(table, tmp_path)
    assert [(trouble.kind, trouble.cell) for trouble in news_of(tmp_path)] == [("trend", "diesel_cell")]
    assert news_of(tmp_path) == []


def test_a_failure_of_the_run_is_news_again_only_after_a_good_night(tmp_path):
    nights = (["No server on port 41234."], ["No server on port 50001."], [], ["No server on port 41234."])
    assert [len(news_of(tmp_path, failures=failures)) for failures in nights] == [1, 0, 0, 1]
