import os
from pathlib import Path

import pytest

# Before anything imports Prefect.
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY"] = "false"
for variable in ("PREFECT_API_URL", "DYNOGAS_NOTIFY", "DYNOGAS_DATABASE"):
    os.environ.pop(variable, None)
# Before anything imports numpy. As in a command, more BLAS threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def real_logs():
    """The folder of logs from other people's test cells. Their licences keep them out of this repository."""
    folder = os.environ.get("DYNOGAS_REAL_LOGS")
    if not folder:
        pytest.skip("set DYNOGAS_REAL_LOGS to the folder of real logs")
    return Path(folder)


@pytest.fixture(scope="session")
def sample_dataset(tmp_path_factory):
    """The dataset and report of sample_data/. Read it only."""
    from tests.support.logs import SAMPLE_DATA, run_night

    out = tmp_path_factory.mktemp("sample_dataset")
    summary = run_night(SAMPLE_DATA, out, report=True)
    assert not summary.failures
    assert not summary.refused
    return out


@pytest.fixture(scope="session")
def postgres():
    """A real PostgreSQL server on loopback."""
    from tests.support.postgres import running_postgres, server_programs

    if not server_programs():
        pytest.skip("install PostgreSQL's server, as with `apt-get install postgresql`")
    with running_postgres() as server:
        yield server
