"""Decides which pages are out of date, and has them written.

A page carries the modification time of the file that it was made from, so a listing tells whether it is current.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Set
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.alerts.silence import silences_file
from pipeline.report.html import cell_page_name, list_script_name, write_if_changed
from pipeline.report.pages.log import Diagnosed, log_page
from pipeline.report.pages.overview import overview_files
from pipeline.report.pages.points_script import points_script
from pipeline.report.points import ShownPoints
from pipeline.store.atomic import remove
from pipeline.store.catalog import read_record
from pipeline.store.dataset import Dataset
from schemas.paths import DatasetPaths
from schemas.tables import display
from schemas.tables.causes import CAUSES, CauseRow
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

    @property
    def points_path(self) -> Path:
        return self.paths.report / "points" / f"{self.log_id}.js"


PageMapper = Callable[[Callable[[Page], str | None], Iterable[Page]], Iterable[str | None]]


def update_report(dataset: Dataset, rebuild: bool, map_pages: PageMapper) -> list[str]:
    """Writes the pages that are out of date, and returns what went wrong.

    Nothing is raised, since the data are published already and the next run tries again.
    """
    paths = dataset.paths
    index, logs = paths.report / "index.html", paths.summary(LOGS.name)
    stamp, entries = paths.report / "assets" / "version.txt", dataset.catalog.entries
    try:
        layout = _layout_version()
        rebuild = rebuild or not stamp.exists() or stamp.read_bytes() != layout
        _copy_assets(paths, rebuild)
        with_points = _keep_only(paths.report / "points", ".js", entries.keys())
        pages = _keep_only(paths.report / "logs", ".html", entries.keys())
        stale = [
            Page(paths, log_id)
            for log_id, entry in entries.items()
            if rebuild
            or log_id not in with_points
            or log_id not in pages
            or pages[log_id].stat().st_mtime_ns != entry.record_signature[1]
        ]
        problems = [problem for problem in map_pages(_write_log_page, _with_diagnoses(paths, stale)) if problem]
        cells = {entry.cell for entry in entries.values()}
        of_cells = {paths.report / name(cell) for cell in cells for name in (cell_page_name, list_script_name)}
        newest = max(logs, silences_file(paths), key=lambda source: _modified_ns(source) or 0)
        if rebuild or not all(map(Path.exists, of_cells)) or _modified_ns(index) != _modified_ns(newest):
            for name, text in overview_files(dataset):
                write_if_changed(paths, paths.report / name, text.encode())
            for emptied in {*paths.report.glob("cells/*.html"), *paths.report.glob("lists/*.js")} - of_cells:
                remove(emptied)
            _date_like(index, newest)
        write_if_changed(paths, stamp, layout)
    except Exception as error:
        return [_problem(paths.report, error)]
    return problems


def _layout_version() -> bytes:
    """Changes with anything that shapes a page, so that nobody has to remember to raise it."""
    digest = hashlib.sha256(version("plotly").encode())
    own = (path for path in Path(__file__).parent.rglob("*.*") if path.suffix in (".py", ".html", ".js", ".css"))
    for path in (*sorted(own), Path(display.__file__)):
        digest.update(path.read_text(encoding="utf-8").encode())
    return f"{DYNOGAS_VERSION} {digest.hexdigest()[:16]}".encode()


def _keep_only(folder: Path, ending: str, log_ids: Set[str]) -> dict[str, os.DirEntry[str]]:
    """Removes the files of logs that have left the dataset, and returns the files that were there, by log."""
    listed = os.scandir(folder) if folder.is_dir() else ()
    found = {file.name.removesuffix(ending): file for file in listed if file.name.endswith(ending)}
    for log_id in found.keys() - log_ids:
        remove(folder / f"{log_id}{ending}")
    return found


def _with_diagnoses(paths: DatasetPaths, pages: list[Page]) -> list[Page]:
    """A record holds what its log shows alone, whereas the summary tables also hold what the engine's history adds."""
    if not pages:
        return pages
    wanted = pc.field("log_id").isin([page.log_id for page in pages])
    columns = ["log_id", "diagnosis_message", "suspect", "compared_with"]
    logs = pq.read_table(paths.summary(LOGS.name), columns=columns, filters=wanted)
    told = {log_id: values for log_id, *values in zip(*logs.to_pydict().values(), strict=True)}
    diagnoses: dict[str, Diagnosed] = {}
    for row in pq.read_table(paths.summary(CAUSES.name), filters=wanted).to_pylist():
        message, *others = told[row["log_id"]]
        diagnosed = diagnoses.setdefault(row["log_id"], Diagnosed(message, [], *others))
        diagnosed.causes.append(CauseRow.model_validate(row))
    return [replace(page, diagnosed=diagnoses.get(page.log_id)) for page in pages]


def _write_log_page(page: Page) -> str | None:
    paths, source = page.paths, page.paths.record(page.log_id)
    try:
        record = read_record(source)
        if record.results and page.diagnosed:
            record = record.model_copy(update={"results": record.results.narrowed_to(page.diagnosed.suspect)})
        points = ShownPoints(record.results) if record.results else None
        write_if_changed(paths, page.points_path, points_script(page.log_id, points).encode())
        write_if_changed(paths, page.path, log_page(paths, record, points, page.diagnosed).encode())
        _date_like(page.path, source)
    except Exception as error:
        with suppress(OSError):  # a page of an earlier layout must not pass for current
            os.utime(page.path)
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
