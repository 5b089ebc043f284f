import pytest

from tests.support.logs import run_night, write_log

CONFIG = """
[cells.berlin]
timezone = "Europe/Berlin"
extras = ["remark"]
[cells.detroit]
timezone = "America/Detroit"
"""
ENGINE = {"speed [rpm]": 1500, "torque [Nm]": 300, "exhaust_temp [degC]": 412.3, "nox_dry [ppm]": 650}


@pytest.fixture(scope="session")
def two_cells(tmp_path_factory):
    """A dataset of three dated logs in two zones, and a refused one. Read it only."""
    inbox = tmp_path_factory.mktemp("two_cells") / "inbox"
    for source, start in (
        ("berlin/map.csv", "2026-03-02 09:00"),
        ("berlin/after_midnight.csv", "2026-07-09 00:30"),
        ("detroit/map.csv", "2026-07-08 23:30"),
    ):
        day, _, clock = start.partition(" ")
        times = [f"{day} {clock}:{second}" for second in ("00", "20", "40")]
        write_log(
            inbox / source, {"time": times, "co2_dry [%]": 7.5, "remark": ["=1+1", "ok", "1772438400001"]} | ENGINE
        )
    (inbox / "berlin/empty.csv").touch()
    (inbox / "dynogas.toml").write_text(CONFIG)
    run_night(inbox, inbox.with_name("out"))
    return inbox.with_name("out")
