"""Decides which pages are out of date, and has them written.

A page carries the modification time of the file that it was made from, so a listing tells whether it is current.
"""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.report.html import cell_page_name, write_if_changed
from pipeline.report.log_page import Diagnosed, log_page
from pipeline.report.overview import overview_pages
from pipeline.store.atomic import remove
from pipeline.store.catalog import read_record
from pipeline.store.dataset import Dataset
from schemas.paths import DatasetPaths
from schemas.tables.causes import CAUSES, Cause
from schemas.tables.logs import LOGS
from schemas.versions import DYNOGAS_VERSION


@dataclass(frozen=True)
class Page:
    """The page of one log."""

    paths: DatasetPaths
    log_id: str
    diagnosed: Diagnosed | None = None  # when the log has causes

    @property
    def path(self) -> Path:
        return self.paths.report / "logs" / f"{self.log_id}.html"


PageMapper = Callable[[Callable[[Page], str | None], Iterable[Page]], Iterable[str | None]]


def update_report(dataset: Dataset, rebuild: bool, map_pages: PageMapper) -> list[str]:
    """Writes the pages that are out of date, and returns what went wrong.

    Nothing is raised, since the data are published already and the next run tries again.
    """
    paths = dataset.paths
    index, logs = paths.report / "index.html", paths.summary(LOGS.name)
    version = paths.report / "assets" / "version.txt"
    try:
        rebuild = rebuild or not version.exists() or version.read_text(encoding="utf-8") != DYNOGAS_VERSION
        _copy_assets(paths, rebuild)
        for page_path in paths.report.glob("logs/*.html"):
            if page_path.stem not in dataset.catalog.entries:
                remove(page_path)
        stale = [
            page
            for log_id, entry in dataset.catalog.entries.items()
            if _modified_ns((page := Page(paths, log_id)).path) != entry.record_signature[1] or rebuild
        ]
        problems = [problem for problem in map_pages(_write_log_page, _with_diagnoses(paths, stale)) if problem]
        cells = {entry.cell for entry in dataset.catalog.entries.values()}
        is_whole = all((paths.report / cell_page_name(cell)).exists() for cell in cells)
        if rebuild or not is_whole or _modified_ns(index) != _modified_ns(logs):
            pages = {paths.report / name: html for name, html in overview_pages(paths)}
            for path, html in pages.items():
                write_if_changed(paths, path, html.encode())
            for emptied in set(paths.report.glob("cells/*.html")) - pages.keys():
                remove(emptied)
            _date_like(index, logs)
        write_if_changed(paths, version, DYNOGAS_VERSION.encode())
    except Exception as error:
        return [_problem(paths.report, error)]
    return problems


def _with_diagnoses(paths: DatasetPaths, pages: list[Page]) -> list[Page]:
    """A record holds what its log shows alone, whereas the summary tables also hold what the engine's history adds."""
    if not pages:
        return pages
    wanted = pc.field("log_id").isin([page.log_id for page in pages])
    logs = pq.read_table(paths.summary(LOGS.name), columns=["log_id", "diagnosis_message"], filters=wanted)
    messages = dict(zip(*logs.to_pydict().values(), strict=True))
    diagnoses: dict[str, Diagnosed] = {}
    for row in pq.read_table(paths.summary(CAUSES.name), filters=wanted).to_pylist():
        diagnosed = diagnoses.setdefault(row["log_id"], Diagnosed(messages[row["log_id"]], []))
        diagnosed.causes.append(Cause.model_validate(row))
    return [replace(page, diagnosed=diagnoses.get(page.log_id)) for page in pages]


def _write_log_page(page: Page) -> str | None:
    record = page.paths.record(page.log_id)
    try:
        write_if_changed(page.paths, page.path, log_page(page.paths, read_record(record), page.diagnosed).encode())
        _date_like(page.path, record)
    except Exception as error:
        return _problem(page.path, error)
    return None


def _copy_assets(paths: DatasetPaths, even_if_there: bool) -> None:
    ours = (files("pipeline.report") / "static").iterdir()
    for asset in (*ours, files("plotly") / "package_data" / "plotly.min.js"):
        if not (copy := paths.report / "assets" / asset.name).exists() or even_if_there:
            write_if_changed(paths, copy, asset.read_bytes())


def _modified_ns(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return None


def _date_like(page: Path, source: Path) -> None:
    status = source.stat()
    os.utime(page, ns=(status.st_atime_ns, status.st_mtime_ns))


def _problem(path: Path, error: Exception) -> str:
    cause = f"{type(error).__name__}: {error}"
    return f"{path}: the report could not be written ({cause}). The data are safe; `dynogas report` tries again."
