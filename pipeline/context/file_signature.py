"""What tells that a file has changed, without opening it."""

from pathlib import Path

from pipeline.context.windows_files import change_ticks

# Size, modification time and inode-change time. The last catches an edit that puts the old date back.
FileSignature = tuple[int, int, int]


def signature_of(path: Path) -> FileSignature:
    """The file's present signature."""
    status = path.stat()
    # On Windows, st_ctime is the time of creation.
    return status.st_size, status.st_mtime_ns, change_ticks(path) or status.st_ctime_ns
