"""What files hold: their hashes, dates and sheets. All is cached, so that an unchanged file is not opened again."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TypeVar

from pydantic import TypeAdapter, ValidationError

from pipeline.context.cell import Cell, Span
from pipeline.ingest.formats import sheets_of
from pipeline.ingest.formats.encoding import GZIP_MAGIC, unpacked
from pipeline.ingest.glance import Glance, glance_at
from pipeline.job import Content
from pipeline.store.atomic import replacing
from pipeline.store.catalog import CatalogEntry
from pipeline.system.errors import is_locked
from pipeline.system.files import FileSignature, retry_transient_errors, signature_of
from schemas.config.file_options import ChannelSource, ReadingOptions
from schemas.errors import CannotRunError, LogRefusedError
from schemas.paths import DatasetPaths

# A file saved more recently is watched for this long, to see whether a logger still writes to it.
_SETTLE_S = 2.0
_HASHES_PER_NAME = 4  # several inboxes may each have a file of one name; beyond this many, it is hashed again
_Found = TypeVar("_Found")
_GLANCE, _DIGESTS, _YES_OR_NO = TypeAdapter(Glance), TypeAdapter(dict[str, str]), TypeAdapter(bool)


class FileChangedError(Exception):
    """The file was written to while it was read."""


class Hashed(NamedTuple):
    """A file's hash and its content's, with its signature when those were taken."""

    signature: FileSignature
    sha256: str
    content: Content

    def is_that_of(self, entry: CatalogEntry) -> bool:
        """Whether the entry was made from this content, gzipped or not."""
        return entry.content in (self.content.sha256, self.sha256)


@dataclass(frozen=True)
class InboxFile:
    """A log or a companion's file as it is tonight, with its own settings. A sheet that is a log counts as a file."""

    path: Path
    source: str
    hashed: Hashed
    cell: Cell
    span: Span | None = None  # known only in a cell with companions

    def with_keys(self, **keys: object) -> "InboxFile":
        """The file as it is read with these keys of its cell changed."""
        return replace(self, cell=replace(self.cell, config=self.cell.config.model_copy(update=keys)))


class Hashes:
    """Hashes files, and remembers the result by each file's name and signature."""

    def __init__(self, paths: DatasetPaths) -> None:
        self._paths, self._path = paths, paths.state / "contents.json"
        self._is_changed = False
        try:
            self._known = {
                name: [
                    Hashed((size, saved, changed), sha256, Content(*content))
                    for size, saved, changed, sha256, *content in rows
                ]
                for name, rows in json.loads(self._path.read_bytes()).items()
            }
        except (FileNotFoundError, ValueError, TypeError, AttributeError):
            self._known = {}

    def of_inbox(
        self, inbox: Path, sources: Sequence[str], min_age_s: float | None, threads: int
    ) -> dict[str, Hashed | OSError | None]:
        """Gives each file its hashes, the error that kept it from being read, or None when it has to wait."""
        found: dict[str, Hashed | OSError | None] = {}
        fresh: dict[str, FileSignature] = {}
        for path in sources:
            try:
                signature = _patient_signature_of(inbox / path)
            except OSError as error:
                _check_still_mounted(inbox)
                was_just_archived = isinstance(error, FileNotFoundError) and not os.path.lexists(inbox / path)
                if not was_just_archived:
                    found[path] = None if is_locked(inbox / path, error) else error
                continue
            found[path] = self._recall(path, signature)
            if found[path] is None and not (min_age_s and _age_s(signature) < min_age_s):
                fresh[path] = signature
        if not fresh:
            return found

        if min_age_s is not None:
            ages_s = map(_age_s, fresh.values())
            time.sleep(max((_SETTLE_S - age_s for age_s in ages_s if 0 <= age_s < _SETTLE_S), default=0))
        with ThreadPoolExecutor(threads) as pool:
            found |= zip(fresh, pool.map(lambda path: _try_to_hash(inbox, path, fresh[path]), fresh), strict=True)
        for path in fresh:
            if isinstance(hashed := found[path], Hashed):
                self._remember(path, hashed)
        self.save()
        return found

    def of_file(self, folder: Path, name: str) -> Hashed | None:
        """One file's hashes, at once. None when it is not there or cannot be read."""
        try:
            signature = signature_of(folder / name)
            hashed = self._recall(name, signature)
            if hashed is None and (folder / name).is_file():
                hashed = _hash(folder / name, signature)
                self._remember(name, hashed)
        except (OSError, FileChangedError):
            return None
        return hashed

    def size_of(self, entry: CatalogEntry) -> int | None:
        """That of the content behind the entry's results. An earlier release noted it only in its cache of hashes."""
        return entry.content_bytes if entry.content_sha256 else self._earlier_sizes.get(entry.results_sha256)

    def save(self) -> None:
        """Writes what is new for the next run."""
        if self._is_changed:
            rows = {
                name: [(*own.signature, own.sha256, *own.content) for own in known]
                for name, known in self._known.items()
            }
            with replacing(self._paths, self._path) as staged:
                staged.write_text(json.dumps(rows), encoding="ascii")
            self._is_changed = False

    @cached_property
    def _earlier_sizes(self) -> dict[str | None, int]:
        try:
            rows = json.loads((self._paths.state / "hashes.json").read_bytes()).values()
            return {sha256: size for size, _, _, sha256 in rows}
        except (FileNotFoundError, ValueError, TypeError, AttributeError):
            return {}

    def _recall(self, name: str, signature: FileSignature) -> Hashed | None:
        return next((known for known in self._known.get(name, ()) if known.signature == signature), None)

    def _remember(self, name: str, hashed: Hashed) -> None:
        self._known[name] = [hashed, *self._known.get(name, ())][:_HASHES_PER_NAME]
        self._is_changed = True


def _patient_signature_of(path: Path) -> FileSignature:
    try:
        return signature_of(path)  # setting up the retries takes far longer than this
    except OSError:
        return retry_transient_errors(signature_of)(path)


def _age_s(signature: FileSignature) -> float:
    return time.time() - signature[1] / 1e9


def _try_to_hash(inbox: Path, path: str, signature: FileSignature) -> Hashed | OSError | None:
    try:
        return _hash(inbox / path, signature)
    except FileChangedError:
        return None
    except OSError as error:
        _check_still_mounted(inbox)
        return None if isinstance(error, FileNotFoundError) or is_locked(inbox / path, error) else error


def _hash(path: Path, signature: FileSignature) -> Hashed:
    sha256 = sha256_of(path)
    content = _unpacked_content(path) or Content(sha256, signature[0])
    if signature_of(path) != signature:
        raise FileChangedError
    return Hashed(signature, sha256, content)


@retry_transient_errors
def _unpacked_content(path: Path) -> Content | None:
    """None unless it is a sound gzip file."""
    with path.open("rb") as file:
        if file.read(len(GZIP_MAGIC)) != GZIP_MAGIC:
            return None
    digest, size = hashlib.sha256(), 0
    try:
        for chunk in unpacked(path):
            digest.update(chunk)
            size += len(chunk)
    except LogRefusedError:
        return None
    return Content(digest.hexdigest(), size)


def _check_still_mounted(inbox: Path) -> None:
    """A share that goes away must not turn every log into a refused one."""
    if not os.access(inbox, os.R_OK):
        raise CannotRunError(f"{inbox}: the inbox went away during the run. Mount its share and run again.")


@retry_transient_errors
def sha256_of(path: Path) -> str:
    """The hash of the file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@retry_transient_errors
def hashes_of_start(path: Path, sizes: Collection[int]) -> set[str]:
    """The hashes of the content's first bytes, for each of these sizes, from one pass. Sizes past its end give none."""
    digest, position, found = hashlib.sha256(), 0, set()
    remaining = sorted(set(sizes), reverse=True)
    with closing(unpacked(path)) as chunks, suppress(LogRefusedError):
        while remaining and (chunk := memoryview(next(chunks, b""))):
            while remaining and remaining[-1] <= position + len(chunk):
                count = remaining.pop() - position
                digest.update(chunk[:count])
                found.add(digest.hexdigest())
                chunk, position = chunk[count:], position + count
            digest.update(chunk)
            position += len(chunk)
    return found


def has_grown_from(paths: DatasetPaths, path: Path, hashed: Hashed, earlier: Content) -> bool:
    """Whether the file's content starts with the earlier one, and goes on."""
    if not (earlier.size and hashed.content.size and earlier.size < hashed.content.size):
        return False
    sizes = [earlier.size]
    return _cached_read(
        paths, path, hashed, earlier, _YES_OR_NO, lambda _: earlier.sha256 in hashes_of_start(path, sizes)
    )


def glance_of(paths: DatasetPaths, file: InboxFile, to_the_end: bool) -> Glance:
    """The file at a glance. A fault of dynogas counts as a refusal, and is not remembered."""
    read = partial(glance_at, file.path, file.cell.config, file.cell.fuel, to_the_end=to_the_end)
    try:
        return _cached_read(paths, file.path, file.hashed, ("glance", to_the_end, _reading(file.cell)), _GLANCE, read)
    except (OSError, MemoryError, FileChangedError):
        raise
    except Exception as error:
        from pipeline.process import own_fault  # a night with nothing new loads neither it nor pandas

        return Glance(refusal=own_fault(error))


def sheet_digests(paths: DatasetPaths, file: InboxFile) -> dict[str, str]:
    """The hash of the values on each sheet that is a log, by the sheet's name. Empty for any other format."""
    read = partial(sheets_of, file.path, file.cell.config)
    try:
        return _cached_read(paths, file.path, file.hashed, ("sheets", _reading(file.cell)), _DIGESTS, read)
    except (OSError, MemoryError, FileChangedError):
        raise
    except Exception:  # the job for the whole file meets the same cause, and records it
        return {}


def _reading(cell: Cell) -> tuple[dict[str, Any], ...]:
    """All that decides how a file is read."""
    config = cell.config
    keys = config.model_dump(mode="json", include={*ReadingOptions.model_fields, "timezone"})
    lines = {name: line.model_dump(include=set(ChannelSource.model_fields)) for name, line in config.channels.items()}
    return keys, lines, cell.recipe.versions


def _cached_read(
    paths: DatasetPaths,
    path: Path,
    hashed: Hashed,
    question: object,
    form: TypeAdapter[_Found],
    read: Callable[[Path], _Found],
) -> _Found:
    """What `read`, given a folder for temporary files, finds in the file. It is cached by the hash and the question."""
    name = hashlib.sha256(repr((hashed.sha256, question)).encode()).hexdigest()[:32]
    cache = paths.state / "remembered" / f"{name}.json"
    with suppress(FileNotFoundError, ValidationError):
        return form.validate_json(cache.read_bytes())
    with TemporaryDirectory(dir=paths.staging) as scratch:
        found = retry_transient_errors(read)(Path(scratch))
    if signature_of(path) != hashed.signature:
        raise FileChangedError
    with replacing(paths, cache) as staged:
        staged.write_bytes(form.dump_json(found))
    return found
