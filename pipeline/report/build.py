"""Decides which pages are out of date, and has them written.

A page carries the modification time of the file that it was made from, so a listing tells whether it is current.
"""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from pipeline.report.html import write_if_changed
from pipeline.report.log_page import log_page
from pipeline.report.overview import overview_pages
from pipeline.store.catalog import read_record
from pipeline.store.dataset import Dataset
from schemas.paths import DatasetPaths
from schemas.tables.logs import LOGS
from schemas.versions import DYNOGAS_VERSION


@dataclass(frozen=True)
class Page:
    """The page of one log."""

    paths: DatasetPaths
    log_id: str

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
        if rebuild:
            _copy_assets(paths)
        stale = [
            page
            for log_id, entry in dataset.catalog.entries.items()
            if _modified_ns((page := Page(paths, log_id)).path) != entry.record_signature[1] or rebuild
        ]
        problems = [problem for problem in map_pages(_write_log_page, stale) if problem]
        if rebuild or _modified_ns(index) != _modified_ns(logs):
            pages = {paths.report / name: html for name, html in overview_pages(paths)}
            for path, html in pages.items():
                write_if_changed(paths, path, html.encode())
            for emptied in set(paths.report.glob("cells/*.html")) - pages.keys():
                emptied.unlink()
            _date_like(index, logs)
        write_if_changed(paths, version, DYNOGAS_VERSION.encode())
    except Exception as error:
        return [_problem(paths.report, error)]
    return problems


def _write_log_page(page: Page) -> str | None:
    record = page.paths.record(page.log_id)
    try:
        write_if_changed(page.paths, page.path, log_page(page.paths, read_record(record)).encode())
        _date_like(page.path, record)
    except Exception as error:
        return _problem(page.path, error)
    return None


def _copy_assets(paths: DatasetPaths) -> None:
    ours = (files("pipeline.report") / "static").iterdir()
    for asset in (*ours, files("plotly") / "package_data" / "plotly.min.js"):
        write_if_changed(paths, paths.report / "assets" / asset.name, asset.read_bytes())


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
