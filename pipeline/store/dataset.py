"""Opens a dataset for writing: one run at a time, and whole again after whatever happened to the last one."""

import errno
import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from pipeline.store.atomic import padded, parquet_writer, remove, replacing
from pipeline.store.catalog import Catalog, refuse_newer_format
from pipeline.store.damage import Inspection, inspect_files, set_aside
from pipeline.store.publish import finish_interrupted, interrupted_sources
from pipeline.system.errors import in_use_message
from schemas.errors import CannotRunError
from schemas.paths import DatasetPaths
from schemas.tables.column import FORMAT_VERSION_KEY
from schemas.tables.extras import EXTRAS
from schemas.tables.logs import LOGS
from schemas.tables.samples import SAMPLES
from schemas.text import visible


@dataclass(frozen=True)
class Dataset:
    """An open, locked dataset."""

    paths: DatasetPaths
    catalog: Catalog
    inspection: Inspection
    notices: list[str] = field(default_factory=list)  # what was mended on opening
    held_up: dict[str, str] = field(default_factory=dict)  # by source, why a log is still half published


@contextmanager
def output_lock(root: Path) -> Iterator[None]:
    """The operating system holds the lock, so it ends with the process. It is reentrant."""
    paths = DatasetPaths(root.resolve())
    _check_format(paths)
    try:
        paths.state.mkdir(parents=True, exist_ok=True)
        lock = _acquired_lock(paths)
    except Timeout:
        raise CannotRunError(
            f"{root}: another dynogas run is writing to this folder. Wait for it to end, or choose another --out."
        ) from None
    except OSError as error:
        raise CannotRunError(f"{root}: cannot write there ({error.strerror}). Choose another --out.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def open_dataset(root: Path) -> Iterator[Dataset]:
    """Locks the dataset, making it if need be, and finishes whatever the last run left half done."""
    paths = DatasetPaths(root.resolve())
    with output_lock(root):
        try:
            shutil.rmtree(paths.staging, ignore_errors=True)
            paths.staging.mkdir(exist_ok=True)
            paths.records.mkdir(exist_ok=True)
            unfinished = finish_interrupted(paths)
            catalog = Catalog(paths)
            inspection = inspect_files(paths, catalog, {record.log_id for record, _ in unfinished})
            held_up = {record.outcome.source: in_use_message(error) for record, error in unfinished}
            dataset = Dataset(paths, catalog, inspection, set_aside(paths, inspection), held_up)
            _pad_older_files(paths, inspection.unseen)
            yield dataset
        except OSError as error:
            raise CannotRunError(
                f"{root}: cannot write the results ({error}). Check the free space and the permissions, then run "
                "again: nothing that was published is lost."
            ) from error
        finally:
            shutil.rmtree(paths.staging, ignore_errors=True)


def _acquired_lock(paths: DatasetPaths) -> BaseFileLock:
    try:
        lock: BaseFileLock = FileLock(paths.state / "lock", blocking=False, is_singleton=True, fallback_to_soft=False)
        lock.acquire()
    except OSError as error:
        if error.errno != errno.ENOSYS:
            raise
        lock = SoftFileLock(paths.state / "lock.marker", blocking=False, is_singleton=True)
        if not lock.is_locked:
            logging.getLogger(__name__).warning(
                visible(
                    f"{paths.root}: this file system has no locks, so the file {lock.lock_file} stands in. A run that "
                    "is killed can leave it behind; delete it then, or choose an --out on a local disk."
                )
            )
        lock.acquire()
    return lock


@dataclass(frozen=True)
class _RehearsalPaths(DatasetPaths):
    scratch: Path

    @property
    def state(self) -> Path:
        return self.scratch


@contextmanager
def view_dataset(root: Path) -> Iterator[Dataset]:
    """The dataset as it is, unlocked and unchanged. Whatever is written to its caches goes to a copy of them."""
    real = DatasetPaths(root.resolve())
    _check_format(real)
    with TemporaryDirectory() as scratch:
        paths = _RehearsalPaths(real.root, Path(scratch))
        if real.state.is_dir():
            unwanted = shutil.ignore_patterns(real.staging.name, "committing", "lock*")
            shutil.copytree(real.state, scratch, ignore=unwanted, dirs_exist_ok=True)
        paths.staging.mkdir()
        catalog = Catalog(paths)
        inspection = inspect_files(paths, catalog)
        notices = [f"{damage.path.relative_to(real.root).as_posix()} {damage.cause}." for damage in inspection.found]
        held_up = dict.fromkeys(interrupted_sources(real), "it is half published, and the run would finish that first")
        yield Dataset(paths, catalog, inspection, notices, held_up)


def _check_format(paths: DatasetPaths) -> None:
    path = paths.summary(LOGS.name)
    try:
        metadata = pq.read_schema(path).metadata or {}
    except (OSError, pa.ArrowInvalid):
        return  # the table will be rebuilt from the records, each of which states its version too
    refuse_newer_format(path, int(metadata.get(FORMAT_VERSION_KEY.encode(), 0)))


def _pad_older_files(paths: DatasetPaths, unseen: list[Path]) -> None:
    """Gives files from an earlier release the columns added since, so that the dataset keeps one schema.

    Once that is done for all, only the `unseen` files are looked at: one may have been restored from a backup.
    """
    marker = paths.state / "columns"
    columns = " ".join(SAMPLES.arrow_schema.names + EXTRAS.arrow_schema.names)
    was_done = marker.exists() and marker.read_text(encoding="utf-8") == columns
    is_done = True
    for table in (SAMPLES, EXTRAS):
        folder = paths.root / table.name
        files = (path for path in unseen if path.parents[1] == folder) if was_done else folder.glob("*/[!.]*.parquet")
        for path in files:
            try:
                _pad(paths, path, table.arrow_schema)
            except (PermissionError, pa.ArrowInvalid):  # in use, or damaged and not yet set aside
                is_done = False
    if not is_done:
        remove(marker)  # the next run tries again
    elif not was_done:
        with replacing(paths, marker) as staged:
            staged.write_text(columns, encoding="utf-8")


def _pad(paths: DatasetPaths, path: Path, schema: pa.Schema) -> None:
    if set(pq.read_schema(path).names) < set(schema.names):
        with replacing(paths, path) as staged, pq.ParquetFile(path) as old, parquet_writer(staged, schema) as writer:
            for group in range(old.num_row_groups):
                writer.write_table(padded(old.read_row_group(group), schema))
