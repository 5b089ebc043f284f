"""A month in the life of one cell ends as one clean run on its final inbox does."""

from tests.support import engine
from tests.support.bench_logs import simulated, write_bench, write_dyno
from tests.support.logs import published, run_night, table

CONFIG = """flame = false
[cells.cell_1]
files = "*/dyno/*"
fuel = "diesel"
engine = "no. 1"
[cells.cell_1.companions.bench]
files = "*/bench/*"
"""
FUEL_CHANGE = '[[cells.cell_1.overrides]]\nfrom = 2026-03-09\nfuel = "hvo"\n'
NEW_ENGINE = '[[cells.cell_1.overrides]]\nfrom = 2026-03-18\nengine = "no. 2"\n'


def test_a_month_of_changes_and_mishaps(inbox, out, tmp_path):
    folder, config, late = inbox / "march", CONFIG, None
    for day in (2, 6, 8, 10, 12, 18, 22, 26):
        log = simulated(
            day,
            f"2026-03-{day:02} 09:00",
            lambda rng, rate_hz: engine.steps(rng.permutation(engine.LOADS), 30, rate_hz),
        )
        write_dyno(log, folder / f"dyno/{day}.csv")
        if late is not None:
            write_bench(late, folder / "bench/late.csv", 40)
        if (late := log if day == 6 else None) is None:
            write_bench(log, folder / f"bench/{day}.csv", 40 + day)
        if day == 12:  # entered a few days after the delivery
            config += FUEL_CHANGE
        if day == 18:
            config += NEW_ENGINE
        if day == 22:
            folder = folder.rename(inbox / "2026-03")
        if day == 26:
            rows = min(out.glob("samples/*/*"))
            rows.write_bytes(rows.read_bytes()[:-100])
        (inbox / "dynogas.toml").write_text(config)
        summary = run_night(inbox, out)
        assert (summary.refused, summary.failures) == ([], [])
        assert len(summary.logs) == {8: 2, 12: 2, 22: 7, 26: 2}.get(day, 1)

    run_night(inbox, tmp_path / "clean")
    assert published(out) == published(tmp_path / "clean")
    logs = table(out, "logs").sort_values("start_time")
    assert list(logs.fuel) == ["diesel"] * 3 + ["hvo"] * 5
    assert list(logs.engine) == ["no. 1"] * 5 + ["no. 2"] * 3
    assert set(logs.co2_basis) == {"dry"}
