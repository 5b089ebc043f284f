"""Where everything is in a dataset, and how names from the inbox become safe file names."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from schemas.errors import UsageError

STATE_FOLDER = ".dynogas"
_MAX_SLUG_LENGTH = 60
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
# Readers of Parquet skip a leading dot or underscore, and take "a=b" for a partition key.
_PLAIN_NAME = re.compile(r"[^\W_]([\w .()+-]*[\w()+-])?")
# `Path` makes "s3:/bucket" of "s3://bucket". A single letter before the colon is a Windows drive.
_ADDRESS = re.compile(r"([a-z][a-z0-9+.:-]+):(/|$)", re.IGNORECASE)


def refuse_address(path: Path, option: str) -> None:
    """Raises UsageError for an address such as s3://bucket, which would otherwise become a local folder `s3:`."""
    if address := _ADDRESS.match(path.as_posix()):
        # The rest is not repeated, since an address may hold a password.
        raise UsageError(
            f"{option} {address[1]}://...: that is an address, and dynogas works on folders. Give a local or mounted "
            "path, and copy the files to or from there with another tool."
        )


def log_id_of(source: str) -> str:
    """A readable id. The hash keeps apart paths that differ only in case, ending or punctuation."""
    return _slug(str(PurePosixPath(source).with_suffix("")), source)


def cell_folder(cell: str) -> str:
    """A cell's name as a folder name that is safe on every system."""
    plain = _PLAIN_NAME.fullmatch(cell) and len(cell) <= _MAX_SLUG_LENGTH and not _WINDOWS_DEVICE.fullmatch(cell)
    return cell if plain else _slug(cell, cell)


def _slug(readable: str, exact: str) -> str:
    ascii_text = unicodedata.normalize("NFKD", readable).encode("ascii", "ignore").decode()
    words = re.sub(r"[^A-Za-z0-9_]+", "-", ascii_text)[-_MAX_SLUG_LENGTH:].strip("-_")
    return f"{words or 'x'}-{hashlib.sha256(exact.encode()).hexdigest()[:8]}"


@dataclass(frozen=True)
class DatasetPaths:
    """The files and folders of the dataset at `root`."""

    root: Path

    @property
    def records(self) -> Path:
        return self.root / "records"

    @property
    def report(self) -> Path:
        return self.root / "report"

    @property
    def inboxes(self) -> Path:
        """The file that lists the inboxes which feed the dataset."""
        return self.root / "inboxes.json"

    @property
    def joined_files(self) -> Path:
        """Copies of the companions' files that gave a log readings, each named by its hash."""
        return self.root / "joined_files"

    @property
    def state(self) -> Path:
        """The lock, caches and work in progress. No file in it ends in .parquet, so no reader picks one up."""
        return self.root / STATE_FOLDER

    @property
    def staging(self) -> Path:
        return self.state / "staging"

    def record(self, log_id: str) -> Path:
        """A log's record."""
        return self.records / f"{log_id}.json"

    def rows(self, table: str, cell: str, log_id: str) -> Path:
        """A log's file of `samples` or `extras`."""
        return self.root / table / cell_folder(cell) / f"{log_id}.parquet"

    def summary(self, table: str) -> Path:
        """The file of a table that covers all logs."""
        return self.root / f"{table}.parquet"

    def superseded(self, log_id: str, version: str) -> Path:
        """The folder that keeps one earlier version of a log's results."""
        return self.root / "superseded" / log_id / version
