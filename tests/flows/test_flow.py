"""`dynogas run` and `serve` in real processes, with real Prefect and Dask servers on loopback."""

import os
import shutil
import signal
import subprocess
from collections import Counter
from contextlib import ExitStack

import pytest

from tests.support.commands import (
    dynogas,
    free_port,
    has_ended,
    started,
    wait_for_work,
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
        write_log(folder / f"inbox/{number}.csv", {"time [s]": list(range(50_000)), "fuel_flow [kg/h]": 8 + number})
    run_night(folder / "inbox", folder / "out")
    return folder / "inbox", contents(folder / "out")


def impatience(constant):
    """Python that cuts a wait such as "flows.workers.dask._WORKER_WAIT_S" to a second."""
    return f"import {constant.rpartition('.')[0]}; assert {constant}; {constant} = 1.0"


def server_set_to(url):
    """Python that gives a forked command another server than the shared one, or none."""
    return f"import prefect.settings; prefect.settings.get_current_settings().api.url = {url!r}"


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
def test_a_refused_log_fails_the_flow_run_and_shows_in_the_ui(on_server, forks, tmp_path):
    inbox, out = shutil.copytree(SAMPLE_DATA, tmp_path / "inbox"), tmp_path / "out"
    (inbox / "{empty}\nforged.csv").touch()
    (inbox / "link.csv").symlink_to("nowhere")  # which is refused without a worker
    done = forks.run("dynogas", "run", inbox, "--out", out, "--workers", 1)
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


def test_a_night_with_nothing_new_is_recorded_on_the_users_server(on_server, forks, tmp_path):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    write_log(inbox / "a.csv")
    run_night(inbox, out, report=True)
    assert "1 unchanged" in forks.run("dynogas", "run", inbox, "--out", out).stdout
    assert flow_run_of(on_server, out)["state_type"] == "COMPLETED"


@pytest.mark.usefixtures("on_server")
def test_kill_ctrl_c_a_full_disk_and_a_dead_worker_end_in_the_undisturbed_dataset(forks, long_night, tmp_path):
    inbox, expected = long_night
    command = ("dynogas", "run", inbox, "--out", tmp_path, "--workers")

    for workers, interrupt in ((1, lambda run: run.kill()), (2, lambda run: os.killpg(run.pid, signal.SIGINT))):
        with forks.started(*command, workers) as run:
            wait_for_work(run.children, tmp_path)
            children = run.children()
            interrupt(run)
            done = run.finished()
            wait_until(lambda: all(map(has_ended, children)))  # noqa: B023
        assert "Traceback" not in done.stdout + done.stderr
        assert contents(tmp_path).items() <= expected.items()
    assert (done.returncode, (done.stdout + done.stderr).strip()) == (
        130,
        "Interrupted. The next run goes on from here.",
    )

    # A limit on file size fails a write just as a full disk does.
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, 10**5))"
    full = forks.run(*command, 1, "--force", before=limit)
    assert (full.returncode, "disk space" in full.stderr, "Traceback" in full.stderr) == (1, True, False)

    with forks.started(*command, 1) as run:
        wait_for_work(run.children, tmp_path).kill()
        done = run.finished()
    assert done.returncode == 0, done
    assert contents(tmp_path) == expected


def test_a_server_that_goes_away_costs_no_result(forks, long_night, tmp_path, prefect_home, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", prefect_home)
    inbox, expected = long_night
    before = f"{server_set_to(None)}; {impatience('flows.server.watch._PATIENCE_S')}"
    with forks.started("dynogas", "run", inbox, "--out", tmp_path, "--workers", 1, before=before) as run:
        wait_for_work(run.children, tmp_path)
        (server,) = (child for child in run.children() if "flows.server.temporary" in child.cmdline())
        server.kill()
        done = run.finished()
    text = done.stdout + done.stderr
    assert done.returncode == 1, text
    assert all(told in text for told in ("went away", "3 processed", "index.html")), text
    assert not any(noise in text for noise in ("Traceback", "Error")), text
    assert contents(tmp_path) == expected


@pytest.mark.usefixtures("on_server")
def test_a_dask_cluster_may_lose_a_worker_and_losing_the_last_ends_the_run(forks, long_night, tmp_path):
    inbox, expected = long_night
    out, port = tmp_path / "out", str(free_port())
    address = f"tcp://127.0.0.1:{port}"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def dask(*arguments):
            return stack.enter_context(forks.started("dask", *arguments, *local, cwd=tmp_path))

        dask("scheduler", "--port", port)
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        run = stack.enter_context(forks.started("dynogas", "run", inbox, "--out", out, "--dask", address))
        first = wait_for_work(lambda: workers, out)
        first.kill()
        done = run.finished()
        assert done.returncode == 0, done
        assert "Traceback" not in done.stdout + done.stderr
        assert contents(out) == expected

        out, (last,) = tmp_path / "cut_short", set(workers) - {first}
        command = ("dynogas", "run", inbox, "--out", out, "--dask", address)
        run = stack.enter_context(forks.started(*command, before=impatience("flows.workers.dask._WORKER_WAIT_S")))
        wait_until(lambda: list(out.glob("records/*")), every_s=0.01)
        last.kill()
        done = run.finished()
    published, text = len(table(out, "logs")), done.stdout + done.stderr
    assert (done.returncode, "Traceback" in text, f"{published} processed" in text) == (1, False, True), text
    assert text.count("no Dask worker is left") == 3 - published > 0
    assert len(run_night(inbox, out).logs) == 3 - published
    assert contents(out) == expected


@pytest.mark.usefixtures("behind_proxies")
def test_serve_schedules_in_the_named_zone_and_runs_the_flow(on_server, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_RUNNER_POLL_FREQUENCY", "1")
    schedule = ("--cron", "30 4 * * *", "--timezone", "Asia/Tokyo")
    inbox, out, here = tmp_path / "inbox", tmp_path / "out", with_planted_modules(tmp_path / "here")
    write_log(inbox / "diesel_cell/a.csv", {"co2_dry [%]": 8.5, "o2_dry [%]": 11.4})  # The flows give 7 % of CO2.
    with ExitStack() as stack:
        hook = stack.enter_context(webhook())
        arguments = ("serve", inbox, "--out", out, *schedule, "--strict", "--notify", hook.url)
        stack.enter_context(started("dynogas", *arguments, stdout=subprocess.DEVNULL, cwd=here))
        due = wait_until(
            lambda: [run for run in on_server.post("/flow_runs/filter", json={}).json() if run["auto_scheduled"]]
        )[0]
        assert due["expected_start_time"].endswith("T19:30:00Z")  # Tokyo is nine hours ahead
        on_server.post(f"/deployments/{due['deployment_id']}/create_flow_run", json={"state": {"type": "SCHEDULED"}})
        assert wait_until(lambda: flow_run_of(on_server, out))["state_type"] == "FAILED"  # since it is strict
    (call,) = hook.received
    assert call["title"].startswith("diesel_cell: ")
    assert TOKEN not in everything_on(on_server)
    run_night(inbox, tmp_path / "expected")
    assert contents(out) == contents(tmp_path / "expected")
    assert not (here / "imported").exists()


def test_serve_explains_itself_without_a_server(forks, tmp_path):
    command = ("dynogas", "serve", SAMPLE_DATA, "--out", tmp_path / "out", "--cron", "30 4 * * *")
    for url, code in ((None, 2), (f"http://127.0.0.1:{free_port()}/api", 1)):
        done = forks.run(*command, before=server_set_to(url))
        assert (done.returncode, "prefect server start" in done.stderr) == (code, True)
        assert "Traceback" not in done.stderr


@pytest.mark.usefixtures("on_server")
def test_the_python_example_of_the_docs(forks, tmp_path):
    (cell := tmp_path / "sample_data/diesel_cell").mkdir(parents=True)
    for name in ("map_monday.csv", "map_wednesday.csv"):
        shutil.copy(SAMPLE_DATA / "diesel_cell" / name, cell)
    shutil.copy(SAMPLE_DATA / "dynogas.toml", cell.parent)
    (script := tmp_path / "script.py").write_text(code_blocks("python-api.md", "python")[-1])
    done = forks.run(script, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "['diesel_cell/map_wednesday.csv']\n"), done
