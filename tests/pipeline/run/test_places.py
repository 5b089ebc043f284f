"""Several inboxes, inboxes that move, and single logs that are checked into a run's dataset."""

import shutil

import pytest

from pipeline.run.check_one import check_log
from schemas.errors import UsageError
from tests.support.logs import done, published, run_night, table, write_log

MONDAY = "2026-03-02 10:00"


def fill(inbox, fuel_kg_h=10):
    write_log(inbox / "cell_1/map.csv", {"fuel_flow [kg/h]": fuel_kg_h}, rows=5)
    write_log(inbox / "cell_2/map.csv", {"fuel_flow [kg/h]": fuel_kg_h}, rows=3)


def filed(out):
    logs = table(out, "logs")
    return sorted(zip(logs.cell, logs.source, logs.rows, strict=True))


FILED = [("cell_1", "cell_1/map.csv", 5), ("cell_2", "cell_2/map.csv", 3)]


def test_two_inboxes_keep_their_logs_of_one_name_even_with_a_file_in_common(tmp_path, out):
    inboxes = tmp_path / "north", tmp_path / "south"
    for fuel_kg_h, inbox in enumerate(inboxes, 11):
        fill(inbox, fuel_kg_h), write_log(inbox / "reference.csv"), (inbox / "bad.csv").write_text(inbox.name)
        run_night(inbox, out)
    assert [done(run_night(inbox, out)) for inbox in inboxes] == [{}, {}]
    assert table(out, "logs").status.value_counts().to_dict() == {"processed": 5, "refused": 2, "duplicate": 1}
    assert len(table(out, "samples")) == 2 * 8 + 3


@pytest.mark.parametrize("way", [shutil.move, shutil.copytree])
def test_an_inbox_that_was_moved_or_copied_goes_on(inbox, out, tmp_path, way):
    fill(inbox)
    run_night(inbox, out)
    moved = way(inbox, tmp_path / "moved")
    assert (run_night(moved, out).unchanged, filed(out)) == (2, FILED)
    write_log(moved / "cell_1/map.csv", {"fuel_flow [kg/h]": 11}, rows=5)
    assert (done(run_night(moved, out)), filed(out)) == ({"cell_1/map.csv": "processed"}, FILED)


def test_a_new_inbox_does_not_replace_the_logs_of_one_that_is_not_mounted(inbox, out, tmp_path):
    fill(inbox), fill(tmp_path / "south", 11)
    run_night(inbox, out)
    shutil.rmtree(inbox)
    run_night(tmp_path / "south", out)
    assert filed(out) == sorted(FILED * 2)


@pytest.mark.parametrize("since", ["nothing", "moved", "an earlier release"])
def test_check_takes_a_log_of_a_runs_inbox_as_the_run_does(inbox, out, tmp_path, since):
    fill(inbox)
    run_night(inbox, out)
    before = published(out)
    if since == "moved":
        inbox = inbox.rename(tmp_path / "moved")
    elif since == "an earlier release":
        (out / "inboxes.json").unlink()
    assert [check_log(inbox / cell / "map.csv", None, out)[1] for cell in ("cell_1", "cell_2")] == [[], []]
    assert published(out) == before
    check_log(write_log(inbox / "cell_1/new.csv", start=MONDAY), None, out)
    assert (run_night(inbox, out).unchanged, filed(out)) == (3, sorted([*FILED, ("cell_1", "cell_1/new.csv", 3)]))


def test_check_takes_the_configuration_that_the_run_was_given(inbox, out, tmp_path):
    fill(inbox), (tmp_path / "site.toml").write_text('[cells.cell_1]\nfuel = "hvo"')
    run_night(inbox, out, config=tmp_path / "site.toml")
    (record,), *_ = check_log(write_log(inbox / "cell_1/map.csv", rows=6), None, out)
    assert (record.cell, record.results.overview.fuel) == ("cell_1", "hvo")


def test_a_copy_that_is_checked_from_elsewhere_replaces_nothing(inbox, out, tmp_path):
    write_log(inbox / "a.csv"), (inbox / "dynogas.toml").write_text('[cells.default]\nfuel = "hvo"')
    run_night(inbox, out)
    copy = write_log(tmp_path / "downloads/a.csv")
    assert check_log(copy, None, out)[0][0].outcome.status == "duplicate"
    (inbox / "a.csv").unlink()
    with pytest.raises(UsageError, match="such as `fuel`"):
        check_log(copy, None, out)
    assert list(table(out, "logs").fuel.dropna()) == ["hvo"]


def test_logs_that_were_checked_one_by_one_end_as_a_clean_run_files_them(inbox, out, tmp_path):
    fill(inbox)
    for cell in ("cell_1", "cell_2"):
        check_log(inbox / cell / "map.csv", None, out)
    assert len(table(out, "samples")) == 8
    assert not any("has left" in notice for notice in run_night(inbox, out).notices)
    run_night(inbox, tmp_path / "clean")
    assert published(out) == published(tmp_path / "clean")


def test_a_second_inbox_whose_only_log_starts_like_the_firsts_replaces_nothing(tmp_path, out):
    for rows, name in enumerate(("north", "south"), 3):
        run_night(write_log(tmp_path / name / "map.csv", rows=rows).parent, out)
    assert sorted(table(out, "logs").rows) == [3, 4]
