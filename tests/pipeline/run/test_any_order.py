"""Two inboxes feed one dataset, and everything that users do to logs happens to them in a seeded random order.

The model knows which test each row belongs to, since every row has an air flow of its own and every test its own gases.
"""

import gzip
import shutil
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from random import Random

import pandas as pd
import pyarrow.parquet as pq
import pytest

from pipeline.run.check_one import processed_alone
from pipeline.run.inbox import find_inbox
from pipeline.run.night import Night, rehearse
from schemas.errors import UsageError
from tests.support.logs import run_night, table

GASES = {"bench": "nox", "ftir": "co"}
CONFIG = """flame = false
timezone = "{zone}"
[cells.{cell}]
files = "**/*"
fuel = "{fuel}"
companions.bench.files = "bench/*"
companions.ftir.files = "ftir/*"
"""
MAX_ROWS = 12


@dataclass(eq=False)
class EngineTest:
    number: int
    is_dated: bool
    rows: int = 3
    fuel_kg_h: int = 10
    is_corrected: bool = False  # since the last run
    published: tuple[int, int] | None = None  # its rows and fuel flow at the last run that saw it
    with_gas: set[str] = field(default_factory=set)  # the companions that have been joined to it

    def time(self, row):
        return datetime(2026, 3, 2) + timedelta(hours=3 * self.number, seconds=row)

    def log_text(self):
        lines = ["time,air_flow [kg/h],fuel_flow [kg/h],baro_pressure [kPa],vapour_pressure [kPa]"]
        lines += [f"{self.time(row)},{300 + self.number}.{row:02},{self.fuel_kg_h},100,1" for row in range(self.rows)]
        return "".join(f"{line if self.is_dated else line.partition(',')[2]}\n" for line in lines)

    def gas_text(self, companion):
        lines = (f"{self.time(row)},{100 + self.number}\n" for row in range(MAX_ROWS))
        return f"time,{GASES[companion]}_wet [ppm]\n{''.join(lines)}"


class Site:
    """One inbox. `files` gives each file's test, and its companion unless it is the test's log."""

    def __init__(self, folder, cell):
        self.folder, self.cell, self.zone, self.fuel = folder, cell, "UTC", "diesel"
        self.tests, self.files = [], {}
        self.is_known = False  # to the dataset, at this folder
        folder.mkdir()
        self.configure()

    def configure(self):
        (self.folder / "dynogas.toml").write_text(CONFIG.format(zone=self.zone, cell=self.cell, fuel=self.fuel))

    def write(self, name, test, companion=None):
        content = (test.gas_text(companion) if companion else test.log_text()).encode()
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_bytes(gzip.compress(content, mtime=0) if name.endswith(".gz") else content)
        self.files[name] = test, companion

    def remove(self, name):
        (self.folder / name).unlink()
        return self.files.pop(name)

    def names_of(self, test, companion=None):
        return [name for name, held in self.files.items() if held == (test, companion)]


class World:
    def __init__(self, root, seed):
        self.root, self.out, self.random = root, root / "out", Random(seed)
        self.sites = [Site(root / "north", "cell_1"), Site(root / "south", "cell_2")]
        self.count = 0

    def step(self):
        weights = {
            self.new_test: 5, self.new_gases: 6, self.grow: 3, self.correct: 1, self.rename: 3, self.pack: 2,
            self.copy: 1, self.archive: 3, self.put_back: 1, self.change_settings: 2, self.move_inbox: 1,
            self.lose_config: 1, self.prune: 1, self.check: 1, self.run: 7,
        }  # fmt: skip
        (action,) = self.random.choices(list(weights), list(weights.values()))
        action(self.random.choices(self.sites, [3, 1])[0])

    def fresh_name(self, companion=None):
        self.count += 1
        return f"{companion or self.random.choice(['logs', 'done'])}/{self.count}.csv"

    def pick(self, site, is_fit=lambda test, companion: True):
        """A file's name. A correction that is renamed before a run sees it cannot be recognised, so none is."""
        names = [name for name, held in site.files.items() if is_fit(*held) and not held[0].is_corrected]
        return self.random.choice(names) if names else None

    def pick_sole_log(self, site):
        return self.pick(site, lambda test, companion: not companion and len(site.names_of(test)) == 1)

    def new_test(self, site):
        self.count += 1
        test = EngineTest(self.count, is_dated=self.random.random() < 0.8)
        site.tests.append(test)
        name = self.random.choice([self.fresh_name(), "export.csv" if test.is_dated else "points.csv"])
        is_free = name not in site.files or not site.files[name][0].is_corrected
        site.write(name if is_free else self.fresh_name(), test)

    def new_gases(self, site):
        companion = self.random.choice(list(GASES))
        if tests := [test for test in site.tests[-3:] if test.is_dated and not site.names_of(test, companion)]:
            name = self.random.choice([self.fresh_name(companion), f"{companion}/export.csv"])
            site.write(name, self.random.choice(tests), companion)

    def grow(self, site):
        if name := self.pick_sole_log(site):
            test, _ = site.files[name]
            test.rows = min(test.rows + 2, MAX_ROWS)
            site.write(name, test)

    def correct(self, site):
        self.run(site)
        if name := self.pick_sole_log(site):
            test, _ = site.files[name]
            test.fuel_kg_h, test.is_corrected = test.fuel_kg_h + 1, True
            site.write(name, test)

    def rename(self, site):
        if name := self.pick(site):
            test, companion = site.remove(name)
            site.write(self.fresh_name(companion), test, companion)

    def pack(self, site):
        if (name := self.pick(site)) and not name.endswith(".gz") and f"{name}.gz" not in site.files:
            site.write(f"{name}.gz", *site.remove(name))

    def copy(self, site):
        if name := self.pick(site):
            site.write(self.fresh_name(site.files[name][1]), *site.files[name])

    def archive(self, site):
        if name := self.pick(site):
            site.remove(name)

    def put_back(self, site):
        if tests := [test for test in site.tests if not site.names_of(test)]:
            site.write(self.fresh_name(), self.random.choice(tests))

    def change_settings(self, site):
        site.zone, site.fuel = self.random.choice(["UTC", "Europe/Berlin"]), self.random.choice(["diesel", "hvo"])
        site.configure()

    def move_inbox(self, site):
        if not any(test.is_corrected for test in site.tests):
            self.count += 1
            site.folder, site.is_known = site.folder.rename(self.root / f"moved_{self.count}"), False

    def lose_config(self, site):
        if site.is_known:
            before = self.files_of_the_dataset()
            (site.folder / "dynogas.toml").unlink()
            with pytest.raises(UsageError, match="Put the file back"):
                run_night(site.folder, self.out)
            assert self.files_of_the_dataset() == before
            site.configure()

    def prune(self, _site):
        shutil.rmtree(self.out / "superseded", ignore_errors=True)

    def check(self, site):
        if name := self.pick_sole_log(site):
            with processed_alone(site.folder / name, None, out=self.out) as (_, _, notices):
                self.verify(site, [site.files[name][0]], notices)

    def run(self, site):
        inbox = find_inbox(site.folder, self.out, None)
        *lines, totals = rehearse(inbox, self.out, force=False)
        with Night(inbox, self.out) as night:
            summary = night.publish_logs()
        assert (summary.failures, summary.refused, summary.waiting) == ([], [], [])
        for status, words in (("processed", "would be processed"), ("duplicate", "would be listed as a copy")):
            foretold = {line.partition(": ")[0] for line in lines if words in line}
            assert foretold == {log.source for log in summary.logs if log.status == status}
        assert f" {summary.unchanged} unchanged" in totals
        site.is_known = True
        self.verify(site, [test for test in site.tests if site.names_of(test)], summary.urgent_notices)

    def verify(self, site, seen, notices):
        for test in seen:
            test.published, test.is_corrected = (test.rows, test.fuel_kg_h), False
            test.with_gas |= {companion for companion in GASES if site.names_of(test, companion)}
        rows = self.rows_in(self.out.glob("samples/*/*.parquet"))
        for test in (test for own in self.sites for test in own.tests if test.published):
            own = [row for row in rows if row["test"] == test.number]
            if not own and not test.is_dated:  # another undated test took its name
                assert any("may be a correction or another test" in notice for notice in notices)
                archived = self.rows_in(self.out.glob("superseded/*/*/samples.parquet"))
                assert {row["row"] for row in archived if row["test"] == test.number} == set(range(test.published[0]))
                test.published = None
                continue
            assert Counter(row["row"] for row in own) == Counter(range(test.published[0])), f"test {test.number}"
            assert {row["fuel_kg_h"] for row in own} == {test.published[1]}
            for companion, gas in GASES.items():
                allowed = {100 + test.number} if companion in test.with_gas else {100 + test.number, None}
                assert {row[gas] for row in own} <= allowed, f"{gas} of test {test.number}"

    def rows_in(self, paths):
        columns = ["air_flow_kg_s", "fuel_flow_kg_s", "x_nox_measured", "x_co_measured"]
        rows = []
        for path in paths:
            for air, fuel, *gases in zip(*pq.ParquetFile(path).read(columns).to_pydict().values(), strict=True):
                test, row = divmod(round(air * 3600 * 100) - 30_000, 100)
                ppm = {gas: value and round(value * 1e6) for gas, value in zip(("nox", "co"), gases, strict=True)}
                rows.append({"test": test, "row": row, "fuel_kg_h": round(fuel * 3600)} | ppm)
        return rows

    def files_of_the_dataset(self):
        return {path: path.stat().st_mtime_ns for path in self.out.rglob("*") if path.is_file()}

    def put_everything_back(self):
        """One file for each log and each analyser's readings, since any of two copies may be the one that counts."""
        for site in self.sites:
            self.run(site)
            for test in site.tests:
                for companion in (None, *GASES) if test.is_dated else (None,):
                    for name in site.names_of(test, companion)[1:]:
                        site.remove(name)
                    if not site.names_of(test, companion):
                        site.write(self.fresh_name(companion), test, companion)
            self.run(site)


def without_ids(out, name):
    """The table by cell and source. A test that came second under a name keeps its longer id."""
    logs = table(out, "logs").query("status == 'processed'").set_index("log_id")
    rows = table(out, name).drop(columns="processed_at", errors="ignore")
    rows = rows.assign(log_id=rows.log_id.map(logs.cell + " " + logs.source)).dropna(subset="log_id")
    return rows.sort_values("log_id", kind="stable").reset_index(drop=True)


def live_through(root, seed, steps):
    world = World(root, seed)
    for _ in range(steps):
        world.step()
    world.put_everything_back()
    for site in world.sites:
        assert run_night(site.folder, world.out).logs == []
        run_night(site.folder, root / "clean")
    for name in ("samples", "logs", "points", "checks", "findings"):
        pd.testing.assert_frame_equal(
            without_ids(world.out, name), without_ids(root / "clean", name), check_dtype=False
        )


# Under both seeds, a log is recalculated after its companion's file has left or been overwritten.
@pytest.mark.parametrize("seed", [1, 4])
def test_no_row_is_lost_or_doubled_the_dry_run_foretells_and_the_end_is_that_of_a_clean_run(tmp_path, seed):
    live_through(tmp_path, seed, steps=60)
