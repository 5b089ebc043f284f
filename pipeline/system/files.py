"""Files as the operating system shows them: whether one has changed, which fit a pattern, and transient errors."""

from collections.abc import Callable, Sequence
from pathlib import Path

from tenacity import retry, retry_if_exception_type, stop_after_attempt, wait_exponential
from wcmatch import glob

from pipeline.system.windows import change_ticks

# Size, modification time and inode-change time. The last catches an edit that puts the old date back.
FileSignature = tuple[int, int, int]
_GLOB_RULES = glob.GLOBSTAR | glob.IGNORECASE | glob.DOTGLOB | glob.FORCEUNIX
retry_transient_errors = retry(
    retry=retry_if_exception_type(OSError), stop=stop_after_attempt(4), wait=wait_exponential(0.2), reraise=True
)


def signature_of(path: Path) -> FileSignature:
    """The file's present signature."""
    status = path.stat()
    # On Windows, st_ctime is the time of creation.
    return status.st_size, status.st_mtime_ns, change_ticks(path) or status.st_ctime_ns


def path_matcher(patterns: Sequence[str]) -> Callable[[str], bool]:
    """A test of whether a path fits any of the patterns, in any letter case and with either kind of slash."""
    spelled = [pattern.replace("\\", "/").removeprefix("./") for pattern in patterns]
    return glob.compile(spelled, flags=_GLOB_RULES).match
