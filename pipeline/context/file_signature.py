"""What tells that a file has changed, without opening it."""

from pathlib import Path

# Size, modification time and inode-change time. The last catches an edit that puts the old date back.
FileSignature = tuple[int, int, int]


def signature_of(path: Path) -> FileSignature:
    """The file's present signature."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns
