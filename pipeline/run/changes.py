"""Each log's content hash, remembered between runs so that an unchanged file is not opened."""

import hashlib
import json
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from pipeline.store.atomic import replacing
from pipeline.system.errors import is_locked
from pipeline.system.files import FileSignature, retry_transient_errors, signature_of
from schemas.errors import CannotRunError
from schemas.paths import DatasetPaths

# A file saved more recently is watched for this long, to see whether a logger still writes to it.
_SETTLE_S = 2.0


@dataclass(frozen=True)
class Hashed:
    """A file's content hash, and its signature when that was taken."""

    signature: FileSignature
    sha256: str


def hash_logs(
    paths: DatasetPaths, inbox: Path, sources: Sequence[str], min_age_s: float | None, threads: int
) -> dict[str, Hashed | OSError | None]:
    """Gives each log its hash, the error that kept it from being read, or None when it has to wait."""
    cache_path = paths.state / "hashes.json"
    remembered = _read_cache(cache_path)
    found: dict[str, Hashed | OSError | None] = {}
    fresh: dict[str, FileSignature] = {}
    for path in sources:
        try:
            signature = _patient_signature_of(inbox / path)
        except OSError as error:
            _check_still_mounted(inbox)
            if is_locked(inbox / path, error):
                found[path] = None
            elif os.path.lexists(inbox / path) or not isinstance(error, FileNotFoundError):  # it was not just archived
                found[path] = error
            continue
        known = remembered.get(path)
        found[path] = known if known and known.signature == signature else None
        if found[path] is None and not (min_age_s and _age_s(signature) < min_age_s):
            fresh[path] = signature
    if not fresh:
        return found

    if min_age_s is not None:
        time.sleep(
            max((_SETTLE_S - age_s for age_s in map(_age_s, fresh.values()) if 0 <= age_s < _SETTLE_S), default=0)
        )
    with ThreadPoolExecutor(threads) as pool:
        found |= zip(fresh, pool.map(lambda path: _hash(inbox, path, fresh[path]), fresh), strict=True)
    remembered |= {path: hashed for path, hashed in found.items() if isinstance(hashed, Hashed)}
    with replacing(paths, cache_path) as staged:
        entries = {path: (*hashed.signature, hashed.sha256) for path, hashed in remembered.items()}
        staged.write_text(json.dumps(entries), encoding="ascii")
    return found


def _patient_signature_of(path: Path) -> FileSignature:
    try:
        return signature_of(path)  # setting up the retries takes far longer than this
    except OSError:
        return retry_transient_errors(signature_of)(path)


def _age_s(signature: FileSignature) -> float:
    return time.time() - signature[1] / 1e9


def _hash(inbox: Path, path: str, signature: FileSignature) -> Hashed | OSError | None:
    try:
        sha256 = sha256_of(inbox / path)
        return Hashed(signature, sha256) if signature_of(inbox / path) == signature else None
    except OSError as error:
        _check_still_mounted(inbox)
        return None if isinstance(error, FileNotFoundError) or is_locked(inbox / path, error) else error


def _check_still_mounted(inbox: Path) -> None:
    """A share that goes away must not turn every log into a refused one."""
    if not os.access(inbox, os.R_OK):
        raise CannotRunError(f"{inbox}: the inbox went away during the run. Mount its share and run again.")


def _read_cache(path: Path) -> dict[str, Hashed]:
    try:
        entries = json.loads(path.read_bytes())
        return {
            name: Hashed((size, saved, changed), sha256) for name, (size, saved, changed, sha256) in entries.items()
        }
    except (FileNotFoundError, ValueError, TypeError, AttributeError):
        return {}


@retry_transient_errors
def sha256_of(path: Path) -> str:
    """The hash of the file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
