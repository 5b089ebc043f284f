"""What the dataset remembers of one log."""

from datetime import datetime

from pydantic import BaseModel

from schemas.tables.logs import Status

Span = tuple[datetime, datetime]


class CatalogEntry(BaseModel, frozen=True):
    """The part of a record that decides whether its log needs work."""

    log_id: str
    record_signature: tuple[int, int]  # the record file's size and modification time
    source: str
    cell: str
    status: Status
    sha256: str | None
    fingerprint: str
    versions: str
    processed_at: datetime
    results_sha256: str | None
    span: Span | None
    is_own_fault: bool = False  # dynogas failed on the log
    reason: str | None = None
    companions: list[str] = []  # the hashes of the companion files that were tried
    joined: dict[str, str] = {}  # the sources of those that gave readings, by their hashes
