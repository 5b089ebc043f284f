"""Finds the files of a dataset that are damaged or belong to no log, and sets them aside.

A file of rows is opened only when its size or date is not the one with which it was last found sound.
"""

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel, ValidationError

from pipeline.store.atomic import move, replacing
from pipeline.store.catalog import Catalog
from pipeline.system.errors import is_in_use
from schemas.paths import DatasetPaths, cell_folder
from schemas.tables.extras import EXTRAS
from schemas.tables.samples import SAMPLES

_DAMAGED = "is damaged"


class _Remembered(BaseModel):
    sound: dict[str, tuple[int, int]] = {}  # size and date, by path within the dataset
    lost: dict[str, datetime] = {}  # logs whose rows were lost, with when those were made


@dataclass(frozen=True)
class Damage:
    """One file that must go."""

    log_id: str
    path: Path
    cause: str  # completes a sentence that begins with the path


@dataclass
class Inspection:
    """The state of a dataset's files."""

    found: list[Damage] = field(default_factory=list)
    remembered: _Remembered = field(default_factory=_Remembered)
    is_news: bool = False  # whether there is anything new to remember
    unseen: list[Path] = field(default_factory=list)  # sound files of rows that are new since the last look

    def lost_rows(self, log_id: str) -> bool:
        """Whether a file of the log's present rows is damaged or gone."""
        return log_id in self.remembered.lost

    def saw_samples(self, cell: str, log_id: str) -> bool:
        """Whether the log's file of samples was found, and sound."""
        return f"{SAMPLES.name}/{cell_folder(cell)}/{log_id}.parquet" in self.remembered.sound


def _state_path(paths: DatasetPaths) -> Path:
    return paths.state / "rows.json"


def _row_files(paths: DatasetPaths) -> Iterator[tuple[str, os.DirEntry[str]]]:
    for table in (SAMPLES, EXTRAS):
        for folder in (folder for folder in (paths.root / table.name).glob("*") if folder.is_dir()):
            with os.scandir(folder) as files:
                own = [file for file in files if file.name.endswith(".parquet") and not file.name.startswith(".")]
            yield from ((f"{table.name}/{folder.name}/{file.name}", file) for file in own)


def _is_damaged(path: str) -> bool:
    try:
        pq.read_metadata(path)
    except pa.ArrowInvalid:
        return True
    except OSError as error:
        return error.errno is None  # pyarrow's word for bad content; the system's errors have numbers
    return False


def inspect_files(paths: DatasetPaths, catalog: Catalog, being_published: Collection[str] = ()) -> Inspection:
    """Looks, and changes nothing."""
    try:
        before = _Remembered.model_validate_json(_state_path(paths).read_bytes())
    except (FileNotFoundError, ValidationError):
        before = _Remembered()
    entries, now = catalog.entries, _Remembered()
    now.lost = {key: made for key, made in before.lost.items() if key in entries and entries[key].processed_at == made}
    found = [Damage(path.stem, path, "is not a record that can be read") for path in catalog.damaged]
    for name, file in _row_files(paths):
        log_id, status = file.name.removesuffix(".parquet"), file.stat()
        signature = status.st_size, status.st_mtime_ns
        if log_id in being_published:
            continue
        if log_id not in entries or not entries[log_id].results_sha256:
            found.append(Damage(log_id, Path(file.path), "has no record"))
        elif before.sound.get(name) != signature and _is_damaged(file.path):
            found.append(Damage(log_id, Path(file.path), _DAMAGED))
            now.lost[log_id] = entries[log_id].processed_at
        else:
            now.sound[name] = signature
    for name in before.sound.keys() - now.sound.keys():
        log_id, samples = Path(name).stem, SAMPLES.name + name.removeprefix(EXTRAS.name)
        # Extras that have gone while the samples are untouched were deleted, and not dropped by a later run.
        if name.startswith(EXTRAS.name) and samples in now.sound and now.sound[samples] == before.sound.get(samples):
            now.lost[log_id] = entries[log_id].processed_at
    unseen = [paths.root / name for name, signature in now.sound.items() if before.sound.get(name) != signature]
    return Inspection(found, now, now != before, unseen)


def set_aside(paths: DatasetPaths, inspection: Inspection) -> list[str]:
    """Moves what was found to `superseded/`, where no query meets it, and says so."""
    if inspection.is_news:
        with replacing(paths, _state_path(paths)) as staged:
            staged.write_text(inspection.remembered.model_dump_json(), encoding="utf-8")
    notices, version = [], f"set-aside-{datetime.now(UTC):%Y%m%dT%H%M%S}"
    for damage in inspection.found:
        shown = damage.path.relative_to(paths.root)
        # A damaged file loses its ending, so that no search for Parquet files finds it.
        ending = ".damaged" if damage.cause == _DAMAGED else damage.path.suffix
        target = paths.superseded(damage.log_id, version) / f"{shown.parts[0]}{ending}"
        try:
            move(damage.path, target)
        except OSError as error:
            if not is_in_use(error):
                raise
            notices.append(
                f"{shown.as_posix()} {damage.cause}, and cannot be moved away ({error.strerror}). Delete it."
            )
        else:
            notices.append(
                f"{shown.as_posix()} {damage.cause}, and was moved to "
                f"{target.parent.relative_to(paths.root).as_posix()}. "
                "A run processes its log again, if that is in the inbox."
            )
    return notices
