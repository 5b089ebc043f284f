"""Atomic writes, so that a reader or the next run only ever meets whole files."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.system.files import retry_transient_errors
from schemas.paths import DatasetPaths

# Windows cannot open a folder, and some network file systems cannot flush one.
_CANNOT_FLUSH_FOLDERS = (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)


def scratch_path(paths: DatasetPaths) -> Path:
    """A fresh name on the dataset's own volume. The next run sweeps away whatever is left there."""
    return paths.staging / uuid.uuid4().hex


def flush_to_disk(path: Path) -> None:
    """Calls fsync, which waits until the file's content would survive a power cut."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def move(source: Path, target: Path) -> None:
    """Renames a file or folder atomically, over whatever is there, and so that a power cut does not undo it."""
    if source.is_dir():
        _flush_folder(source)
    new_folders = list(takewhile(lambda folder: not folder.exists(), target.parents))
    _rename(source, target)
    for entry in (target, *new_folders):
        _flush_folder(entry.parent)


@retry_transient_errors  # on Windows, a dashboard or a virus scanner can hold a file for a moment
def remove(path: Path) -> None:
    """Deletes a file or a whole folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@retry_transient_errors  # as for `remove`
def _rename(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _flush_folder(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_FLUSH_FOLDERS:
            raise


@contextmanager
def replacing(paths: DatasetPaths, target: Path) -> Iterator[Path]:
    """Yields a path to write, which then becomes `target` atomically."""
    staged = scratch_path(paths)
    yield staged
    flush_to_disk(staged)
    move(staged, target)


def parquet_writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    """A writer whose encodings every dashboard reads. Floats get no dictionaries or statistics, which gain nothing."""
    return pq.ParquetWriter(
        path,
        schema,
        compression="snappy",
        data_page_version="1.0",
        use_dictionary=[field.name for field in schema if field.type == pa.string()],
        write_statistics=[field.name for field in schema if field.type != pa.float64()],
        write_batch_size=65_536,
    )


def padded(data: pa.Table, schema: pa.Schema) -> pa.Table:
    """`data` in the given schema, with nulls for the columns that it lacks."""
    present = set(data.column_names)
    nulls = {kind: pa.nulls(len(data), kind) for kind in {field.type for field in schema if field.name not in present}}
    columns = [data[field.name] if field.name in present else nulls[field.type] for field in schema]
    return pa.Table.from_arrays(columns, schema=schema)
