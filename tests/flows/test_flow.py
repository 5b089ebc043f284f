"""`dynogas run` and `serve` in real processes, with real Prefect and Dask servers on loopback."""

import os
import resource
import shutil
import signal
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack

import pytest

from tests.support.commands import (
    PATIENCE_S,
    at_work,
    dynogas,
    free_port,
    has_ended,
    impatient_dynogas,
    started,
    wait_until,
    with_planted_modules,
)
from tests.support.docs import code_blocks
from tests.support.inboxes_for_alerts import TOKEN, everything_on, webhook
from tests.support.logs import SAMPLE_DATA, contents, run_night, table, write_log

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("prefect")]


@pytest.fixture(scope="module")
def long_night(tmp_path_factory):
    """An inbox whose logs take long enough to be interrupted, and the dataset of an undisturbed run."""
    folder = tmp_path_factory.mktemp("long_night")
    for number in range(3):
        write_log(folder / f"inbox/{number}.csv", {"time [s]": list(range(100_000)), "fuel_flow [kg/h]": 8 + number})
    run_night(folder / "inbox", folder / "out")
    return folder / "inbox", contents(folder / "out")


def flow_run_of(server, out):
    runs = server.post("/flow_runs/filter", json={"sort": "START_TIME_ASC"}).json()
    return next((run for run in runs if run["parameters"].get("out") == str(out) and run["end_time"]), None)


@pytest.mark.usefixtures("behind_proxies")
def test_a_run_on_the_temporary_server_is_quiet(tmp_path, sample_dataset, prefect_home, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", prefect_home)
    inbox = shutil.copytree(SAMPLE_DATA, tmp_path / "inbox")
    here = with_planted_modules(tmp_path / "here")
    done = dynogas("run", inbox, "--out", inbox / "results", "--strict", cwd=here)
    assert not (here / "imported").exists()
    assert (done.returncode, done.stderr) == (4, "")  # the planted fault
    assert all(told in done.stdout for told in ("CO2 reads", "13 processed", "index.html"))
    assert "prefect" not in done.stdout.lower()
    assert contents(inbox / "results") == contents(sample_dataset)


@pytest.mark.usefixtures("behind_proxies")
def test_a_refused_log_fails_the_flow_run_and_shows_in_the_ui(on_server, tmp_path):
    inbox, out = shutil.copytree(SAMPLE_DATA, tmp_path / "inbox"), tmp_path / "out"
    (inbox / "{empty}\nforged.csv").touch()
    (inbox / "link.csv").symlink_to("nowhere")  # which is refused without a worker
    done = dynogas("run", inbox, "--out", out)
    assert (done.returncode, done.stderr) == (3, "")
    assert r"Refused {empty}\nforged.csv" in done.stdout

    run = flow_run_of(on_server, out)
    assert run["state_type"] == "FAILED"
    assert "link.csv" in run["state"]["message"]
    this_run = {"any_": [run["id"]]}

    def task_states():
        tasks = on_server.post("/task_runs/filter", json={"flow_runs": {"id": this_run}}).json()
        return {task["name"]: task["state_name"] for task in tasks if task["run_count"] == 1 and task["end_time"]}

    sources = {source.replace("\n", r"\n") for source in table(out, "logs").source}
    wait_until(lambda: task_states().keys() == {"plan", *sources, "tables", "report"})  # and bad data was not retried
    expected = {
        "diesel_cell/map_monday.csv": "Passed",
        "diesel_cell/map_wednesday.csv": "CheckFailed",
        r"{empty}\nforged.csv": "Refused",
        "link.csv": "Refused",
    }
    assert task_states().items() >= expected.items()
    assert run["name"].startswith("inbox 20")

    def events():
        found = on_server.post("/events/filter", json={"filter": {"event": {"prefix": ["dynogas."]}}}).json()["events"]
        own = [event for event in found if run["id"] in str(event["related"])]
        return Counter((event["event"], event["resource"]["prefect.resource.id"]) for event in own)

    wait_until(lambda: events().total() == 6)
    assert events() == {
        ("dynogas.check-failed", "dynogas.cell.diesel_cell"): 3,
        ("dynogas.trend", "dynogas.cell.diesel_cell"): 1,
        ("dynogas.log-refused", "dynogas.cell.default"): 2,
    }
    lines = on_server.post("/logs/filter", json={"logs": {"flow_run_id": this_run}}).json()
    assert any("CO2 reads" in line["message"] for line in lines)
    assert not any("\nforged" in line["message"] for line in lines)
    (artifact,) = on_server.post(
        "/artifacts/filter", json={"artifacts": {"flow_run_id": this_run, "type": {"any_": ["markdown"]}}}
    ).json()
    assert artifact["data"].startswith("### Failed (3)")
    assert "13 processed" in artifact["data"]


def test_a_night_with_nothing_new_is_recorded_on_the_users_server(on_server, tmp_path):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    write_log(inbox / "a.csv")
    run_night(inbox, out, report=True)
    assert "1 unchanged" in dynogas("run", inbox, "--out", out).stdout
    assert flow_run_of(on_server, out)["state_type"] == "COMPLETED"


def test_kill_ctrl_c_a_full_disk_and_a_dead_worker_end_in_the_undisturbed_dataset(on_server, long_night, tmp_path):
    inbox, expected = long_night
    arguments = ("run", inbox, "--out", tmp_path, "--workers", "2")

    for interrupt in (lambda run: run.kill(), lambda run: os.killpg(run.pid, signal.SIGINT)):
        with started("dynogas", *arguments) as run:
            wait_until(lambda: at_work(run.children(), tmp_path), every_s=0.01)
            children = run.children()
            interrupt(run)
            text, _ = run.communicate()
            wait_until(lambda: all(map(has_ended, children)))  # noqa: B023
        assert "Traceback" not in text
        assert contents(tmp_path).items() <= expected.items()
    assert (run.returncode, text.strip()) == (130, "Interrupted. The next run goes on from here.")

    # A limit on file size fails a write just as a full disk does.
    full = dynogas(*arguments, "--force", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)))
    assert (full.returncode, "disk space" in full.stderr, "Traceback" in full.stderr) == (1, True, False)

    with started("dynogas", *arguments) as run:
        wait_until(lambda: at_work(run.children(), tmp_path), every_s=0.01).kill()
        text, _ = run.communicate()
    assert run.returncode == 0, text
    assert contents(tmp_path) == expected


def test_a_server_that_goes_away_costs_no_result(long_night, tmp_path, prefect_home, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", prefect_home)
    inbox, expected = long_night
    with impatient_dynogas("flows.server.watch._PATIENCE_S", "run", inbox, "--out", tmp_path) as run:
        wait_until(lambda: at_work(run.children(), tmp_path), every_s=0.01)
        (server,) = (child for child in run.children() if "flows.server.temporary" in child.cmdline())
        server.kill()
        text, _ = run.communicate(timeout=PATIENCE_S)
    assert run.returncode == 1, text
    assert all(told in text for told in ("went away", "3 processed", "index.html")), text
    assert not any(noise in text for noise in ("Traceback", "Error")), text
    assert contents(tmp_path) == expected


def test_a_dask_cluster_may_lose_a_worker_and_losing_the_last_ends_the_run(on_server, long_night, tmp_path):
    inbox, expected = long_night
    out, port = tmp_path / "out", str(free_port())
    address = f"tcp://127.0.0.1:{port}"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def dask(*arguments):
            return stack.enter_context(started("dask", *arguments, *local, stdout=subprocess.DEVNULL, cwd=tmp_path))

        dask("scheduler", "--port", port)
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        run = stack.enter_context(started("dynogas", "run", inbox, "--out", out, "--dask", address))
        first = wait_until(lambda: at_work(workers, out), every_s=0.01)
        first.kill()
        text, _ = run.communicate()
        assert run.returncode == 0, text
        assert "Traceback" not in text
        assert contents(out) == expected

        out, (last,) = tmp_path / "cut_short", set(workers) - {first}
        arguments = ("run", inbox, "--out", out, "--dask", address)
        run = stack.enter_context(impatient_dynogas("flows.workers.dask._WORKER_WAIT_S", *arguments))
        wait_until(lambda: list(out.glob("records/*")), every_s=0.01)
        last.kill()
        text, _ = run.communicate(timeout=PATIENCE_S)
    published = len(table(out, "logs"))
    assert (run.returncode, "Traceback" in text, f"{published} processed" in text) == (1, False, True), text
    assert text.count("no Dask worker is left") == 3 - published > 0
    assert len(run_night(inbox, out).logs) == 3 - published
    assert contents(out) == expected


@pytest.mark.usefixtures("behind_proxies")
def test_serve_schedules_in_the_named_zone_and_runs_the_flow(on_server, tmp_path, sample_dataset, monkeypatch):
    monkeypatch.setenv("PREFECT_RUNNER_POLL_FREQUENCY", "1")
    schedule = ("--cron", "30 4 * * *", "--timezone", "Asia/Tokyo")
    here = with_planted_modules(tmp_path / "here")
    with ExitStack() as stack:
        hook = stack.enter_context(webhook())
        arguments = ("serve", SAMPLE_DATA, "--out", tmp_path, *schedule, "--strict", "--notify", hook.url)
        stack.enter_context(started("dynogas", *arguments, stdout=subprocess.DEVNULL, cwd=here))
        due = wait_until(
            lambda: [run for run in on_server.post("/flow_runs/filter", json={}).json() if run["auto_scheduled"]]
        )[0]
        assert due["expected_start_time"].endswith("T19:30:00Z")  # Tokyo is nine hours ahead
        on_server.post(f"/deployments/{due['deployment_id']}/create_flow_run", json={"state": {"type": "SCHEDULED"}})
        assert wait_until(lambda: flow_run_of(on_server, tmp_path))["state_type"] == "FAILED"  # the planted faults
    (call,) = hook.received
    assert call["title"].startswith("diesel_cell: ")
    assert TOKEN not in everything_on(on_server)
    assert contents(tmp_path) == contents(sample_dataset)
    assert not (here / "imported").exists()


def test_serve_explains_itself_without_a_server(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    arguments = ("serve", SAMPLE_DATA, "--out", tmp_path / "out", "--cron", "30 4 * * *")
    unset = dynogas(*arguments)
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    for done, code in ((unset, 2), (dynogas(*arguments), 1)):
        assert (done.returncode, "prefect server start" in done.stderr, "Traceback" in done.stderr) == (
            code,
            True,
            False,
        )


def test_the_python_example_of_the_docs(on_server, tmp_path):
    shutil.copytree(SAMPLE_DATA / "diesel_cell", tmp_path / "sample_data/diesel_cell")
    shutil.copy(SAMPLE_DATA / "dynogas.toml", tmp_path / "sample_data")
    (tmp_path / "script.py").write_text(code_blocks("python-api.md", "python")[-1])
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    failed = [f"diesel_cell/{name}.csv" for name in ("daily_03-05", "daily_03-06", "map_wednesday")]
    assert printed == f"{failed}\n"
