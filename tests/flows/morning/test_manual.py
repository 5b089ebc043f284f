"""The automation and the work pool of docs/prefect.md, on a real server."""

import shlex

import pytest

from tests.support.commands import wait_until
from tests.support.docs import code_blocks
from tests.support.inboxes_for_alerts import TOKEN, everything_on, webhook
from tests.support.logs import write_log
from tests.support.postgres import PASSWORD, query

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("prefect")]


def test_a_work_pool_runs_a_bad_night_and_the_automation_fires(on_server, forks, postgres, tmp_path, monkeypatch):
    # 300 kg/h of air and 10 kg/h of diesel give about 7 % of CO2 and 11.4 % of O2, dry.
    write_log(tmp_path / "logs/cell_1/a.csv", {"co2_dry [%]": 8.5, "o2_dry [%]": 11.4}, rows=90)
    (deployments,), (automation,) = code_blocks("prefect.md", "yaml"), code_blocks("prefect.md", "python")
    deployments = deployments.replace("/mnt/logs", str(tmp_path / "logs")).replace(
        "/srv/dynogas", str(tmp_path / "out")
    )
    (tmp_path / "prefect.yaml").write_text(deployments)
    (tmp_path / "automation.py").write_text(automation)
    create_pool, deploy, start_worker = code_blocks("prefect.md", "sh")[-1].splitlines()

    def call(*command):
        done = forks.run(*command, cwd=tmp_path)
        assert done.returncode == 0, done
        return done.stdout + done.stderr

    def prefect(line):
        return call(*shlex.split(line))

    with webhook() as hook, webhook() as team:
        monkeypatch.setenv("WEBHOOK_URL", "http://" + team.url.partition("@")[2].removesuffix(TOKEN))
        monkeypatch.setenv("DYNOGAS_NOTIFY", hook.url)
        monkeypatch.setenv("DYNOGAS_DATABASE", url := postgres.new_database())
        call(tmp_path / "automation.py")
        prefect(create_pool)
        prefect(deploy)
        deployment = on_server.get("/deployments/name/dynogas/nightly").json()["id"]
        try:
            run = on_server.post(f"/deployments/{deployment}/create_flow_run", json={"state": {"type": "SCHEDULED"}})
            printed = prefect(f"{start_worker} --run-once")
            (fired,) = wait_until(team.take)
        finally:  # the server is shared
            on_server.delete(f"/deployments/{deployment}")
            for own in on_server.post("/automations/filter", json={}).json():
                on_server.delete(f"/automations/{own['id']}")

    assert fired["text"].startswith("cell_1: ")
    assert "CO2" in fired["text"]
    assert hook.received[0]["title"].startswith("cell_1: ")
    assert query(url, "SELECT verdict FROM dynogas.cell_state") == [("fail",)]
    state = on_server.get(f"/flow_runs/{run.json()['id']}").json()["state"]
    assert (state["type"], "cell_1/a.csv" in state["message"]) == ("FAILED", True)  # since it is strict
    held = everything_on(on_server)
    assert all(f'"name":"{task}"' in held for task in ("database", "message"))
    assert not any(secret in held + printed for secret in (TOKEN, PASSWORD))
