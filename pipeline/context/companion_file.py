"""A file that an instrument logs by itself, and how far its clock can be off."""

from dataclasses import dataclass
from pathlib import Path

from pipeline.context.catalog_entry import Span
from pipeline.context.file_signature import FileSignature

HOUR_S = 3600
NEAR_S = 1800  # a clock in the right zone is off by no more than this
WIDEST_ZONE_S = 14 * HOUR_S + NEAR_S  # no zone is further than 14 hours from UTC


@dataclass(frozen=True)
class CompanionFile:
    """One such file."""

    companion: str  # its table's name in the configuration
    path: Path
    source: str
    signature: FileSignature
    sha256: str
    span: Span  # by its own clock
