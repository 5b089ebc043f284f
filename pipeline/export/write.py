"""From a dataset to one finished file."""

import hashlib
import uuid
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pyarrow.compute as pc

from pipeline.export.csv_file import write_csv
from pipeline.export.extra_columns import with_extra_columns
from pipeline.export.selection import ZONE, Selection, select_logs
from pipeline.export.sheets import sheet_of
from pipeline.export.workbook import fits_a_sheet, write_workbook
from pipeline.store.atomic import flush_to_disk, move
from pipeline.store.catalog import Catalog
from pipeline.store.inboxes import read_inboxes
from pipeline.system.errors import is_in_use
from schemas.config.base import unknown_name
from schemas.errors import CannotRunError, UsageError
from schemas.paths import DatasetPaths, refuse_address
from schemas.tables.by_name import TABLES
from schemas.tables.column import Table
from schemas.tables.point_extras import POINT_EXTRAS
from schemas.tables.points import POINTS
from schemas.text import counted, printable
from schemas.versions import DYNOGAS_VERSION

_WORKBOOK, _CSV = ".xlsx", ".csv"
_USUAL_TABLES = {_WORKBOOK: ("points", "logs", "checks", "causes", "findings"), _CSV: ("points",)}
_CSV_STARTS = tuple(f'"{label}",'.encode("utf-8-sig") for label in ("Log", "Cell"))


def export_dataset(
    root: Path, target: Path, selection: Selection, table_names: Sequence[str], tell: Callable[[str], None]
) -> None:
    """Writes the chosen logs' tables to `target` in one step, and tells the user what it holds."""
    refuse_address(target, "--to")
    paths, ending = DatasetPaths(root), target.suffix.lower()
    tables = _tables(target, ending, table_names)
    logs = select_logs(paths, selection)
    _refuse_to_lose(target, paths)
    sheets = [sheet_of(paths, table, logs) for table in tables]
    sheets = [with_extra_columns(sheet, paths, logs) if sheet.table is POINTS else sheet for sheet in sheets]
    if ending == _WORKBOOK and not table_names:
        extras = sheet_of(paths, POINT_EXTRAS, logs)
        sheets += [extras] if extras.row_count and fits_a_sheet(extras) else []
    zones = ", ".join(sorted(pc.unique(logs[ZONE]).to_pylist()))
    facts = {
        "Dataset": printable(root.resolve().name),
        "Logs": f"{len(logs):,} {f'({selection})' if str(selection) else '(all)'}",
        "Times": f"In each cell's own zone: {zones}",
        "Columns": "Those that are empty in every row are left out. An empty field was not logged or not computed.",
        "Exported": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by dynogas {DYNOGAS_VERSION}",
    }
    staged = target.with_name(f".{uuid.uuid4().hex}.tmp")  # a run passes over such a name
    try:
        staged.touch()  # fails now, rather than after minutes of work
        if ending == _CSV:
            write_csv(staged, sheets[0])
        else:
            write_workbook(staged, sheets, facts, tell)
        flush_to_disk(staged)
        move(staged, target)
    except OSError as error:
        fix = "Close the program that has it open, or check its permissions" if is_in_use(error) else "Check the disk"
        raise CannotRunError(f"{target}: it cannot be written ({error.strerror or error}). {fix}.") from None
    finally:
        if staged.exists():
            staged.unlink()
    held = ", ".join(f"{sheet.table.name} ({counted(sheet.row_count, 'row')})" for sheet in sheets)
    tell(f"Wrote {target} from {counted(len(logs), 'log')}: {held}. Times are in {zones}.")


def _tables(target: Path, ending: str, names: Sequence[str]) -> list[Table]:
    if ending not in _USUAL_TABLES:
        raise UsageError(f"{target}: the name must end in {_WORKBOOK} or {_CSV}.")
    if target.is_dir() or not target.parent.is_dir():
        problem = "it is a folder" if target.is_dir() else f"there is no folder {target.parent}"
        raise UsageError(f"{target}: {problem}. Choose another --to.")
    names = list(dict.fromkeys(name.lower() for name in names or _USUAL_TABLES[ending]))
    for name in names:
        if name not in TABLES:
            raise UsageError(f"--table: {unknown_name('table', name, list(TABLES))}. There are {', '.join(TABLES)}.")
    if ending == _CSV and len(names) > 1:
        raise UsageError(f"{target}: a CSV holds one table. Give one --table, or export to {_WORKBOOK}.")
    return [TABLES[name] for name in names]


def _refuse_to_lose(target: Path, paths: DatasetPaths) -> None:
    """An earlier export is replaced, but raw files are workbooks and CSVs too, and may be the only copy of a test."""
    if target.exists() and (what := _raw_file(target, paths)):
        raise UsageError(f"{target}: that is {what}, and was left as it is. Choose another --to.")


def _raw_file(target: Path, paths: DatasetPaths) -> str | None:
    """What the file is, if it is or may be a log or a companion's file."""
    with target.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    known: dict[tuple[str | None, str], str] = {}  # by hash and source
    for entry in Catalog(paths).entries.values():
        kind = "a companion's file," if entry.status == "companion" else "the log"
        known |= {(own, entry.source): f"{kind} {entry.source}" for own in (entry.sha256, entry.content)}
        known |= {(own, source): f"a companion's file, {source}" for own, source in entry.joined.items()}
    if same := next((what for (own, _), what in known.items() if own == sha256), None):
        return same
    if _is_an_export(target):
        return None
    # It may have changed since the last run, or no run may have seen it yet. A sheet's source is `book.xlsx/Sheet`.
    place = target.resolve()
    for (_, source), what in known.items():
        if any(place.as_posix().endswith(f"/{name}") for name in (source, source.rpartition("/")[0])):
            return what
    inboxes = (inbox.folder for inbox in read_inboxes(paths).values() if inbox.is_run)
    return next((f"a file in the inbox {folder}" for folder in inboxes if folder in place.parents), None)


def _is_an_export(path: Path) -> bool:
    """A workbook of ours has the sheet About, and a CSV of ours starts with the quoted label of the log or the cell."""
    if zipfile.is_zipfile(path):
        with suppress(KeyError, zipfile.BadZipFile), zipfile.ZipFile(path) as book:
            return b'name="About"' in book.read("xl/workbook.xml")
        return False
    with path.open("rb") as file:
        return file.read(len(max(_CSV_STARTS, key=len))).startswith(_CSV_STARTS)
