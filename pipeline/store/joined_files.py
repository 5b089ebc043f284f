"""Copies of the companions' files that were joined, so that a log keeps its readings whatever becomes of the files.

A copy is named by its hash. One that no log needs any more goes to `superseded/`, where a restored record finds it.
"""

import hashlib
import shutil
from collections.abc import Collection
from pathlib import Path

from pipeline.store.atomic import flush_to_disk, move, remove, scratch_path
from schemas.paths import DatasetPaths


def kept_hashes(paths: DatasetPaths) -> set[str]:
    """The hashes of the files that have a copy."""
    return {path.name for path in paths.joined_files.glob("[!.]*")}


def find_copy(paths: DatasetPaths, sha256: str) -> Path | None:
    """The copy of the file with this hash, if there is one."""
    return next((path for path in (paths.joined_files / sha256, _retired(paths, sha256)) if path.is_file()), None)


def keep_copy(paths: DatasetPaths, path: Path, sha256: str) -> None:
    """Copies the file, unless it has a copy already, or is gone or changed since it had this hash."""
    if (target := paths.joined_files / sha256).exists():
        return
    staged = scratch_path(paths)
    try:
        shutil.copyfile(path, staged)
    except (FileNotFoundError, PermissionError):  # archived or locked meanwhile
        return
    with staged.open("rb") as file:
        is_same = hashlib.file_digest(file, "sha256").hexdigest() == sha256
    if is_same:
        flush_to_disk(staged)
        move(staged, target)


def retire_copies(paths: DatasetPaths, unneeded: Collection[str], in_inbox: Collection[str]) -> None:
    """Deletes those of the unneeded copies whose content the inbox holds, and moves the others to `superseded/`."""
    for sha256 in unneeded:
        if sha256 in in_inbox:
            remove(paths.joined_files / sha256)
        else:
            move(paths.joined_files / sha256, _retired(paths, sha256))


def _retired(paths: DatasetPaths, sha256: str) -> Path:
    return paths.superseded(paths.joined_files.name, sha256)
