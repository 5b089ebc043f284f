"""What a worker is given, and what it gives back. Paths and small records only: these cross between machines."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pipeline.context.cell import Cell, CompanionFile, Span
from pipeline.system.files import FileSignature
from schemas.paths import DatasetPaths
from schemas.record import Recipe


class Content(NamedTuple):
    """What a file holds, unpacked if it is gzipped."""

    sha256: str
    size: int | None  # in bytes; None for a sheet of a workbook, whose hash is that of its values


@dataclass(frozen=True)
class Job:
    """One log to process."""

    path: Path
    source: str
    signature: FileSignature  # when it was hashed
    sha256: str
    content: Content
    cell: Cell
    log_id: str
    inbox: int  # its number in the dataset
    paths: DatasetPaths
    span: Span | None = None  # known beforehand only in a cell with companions
    companions: tuple[CompanionFile, ...] = ()  # those near enough in time to be tried

    @property
    def recipe(self) -> Recipe:
        """What its results rest on besides the log itself."""
        return self.cell.recipe.model_copy(update={"companions": sorted(file.sha256 for file in self.companions)})


@dataclass(frozen=True)
class Staged:
    """The results are whole, and ready to publish."""

    folder: Path


@dataclass(frozen=True)
class Refused:
    """The log cannot be used, or dynogas failed on it."""

    reason: str
    traceback: str | None = None  # only of a fault of dynogas


@dataclass(frozen=True)
class Waiting:
    """The file changed while it was read."""


@dataclass(frozen=True)
class Failed:
    """The machine failed, not the log: nothing is recorded, and the next run tries again."""

    reason: str


Attempt = Staged | Refused | Waiting | Failed
