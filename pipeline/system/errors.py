"""What an error of the operating system means: a locked log, an output file in use, or a failing disk or share."""

import errno
import re
import traceback
from pathlib import Path

from pipeline.system.windows import is_permitted_to_read

_LOCK_WINERRORS = (32, 33)  # a sharing violation, and a lock on part of the file
_LOCK_ERRNOS = (errno.EBUSY, errno.ETXTBSY)  # a sharing violation, as Linux reports it from a Windows share
# A Rust library gives the system's number only in its text.
_RUST_OS_ERROR = re.compile(r"\(os error (\d+)\)")
_BAD_OFFSET_WINERRORS = (87, 131)  # an invalid parameter, and a seek to before the start


def is_locked(path: Path, error: Exception) -> bool:
    """Whether this error, met while reading the file, says that another program holds it."""
    if not isinstance(error, OSError) or error.filename not in (None, path, str(path)):
        return False
    if error.errno in _LOCK_ERRNOS or getattr(error, "winerror", None) in _LOCK_WINERRORS:
        return True
    # On Windows `open` and `read` give the same bare EACCES for a lock as for a missing permission.
    return error.errno == errno.EACCES and is_permitted_to_read(path)


def is_in_use(error: OSError) -> bool:
    """Whether the error concerns one file alone. Windows gives these while a reader has the file open."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def in_use_message(error: OSError) -> str:
    """The cause and the fix."""
    return (
        f"{error.filename2 or error.filename} cannot be replaced ({error.strerror}). Close the program that has it "
        "open, or check its permissions; the next run finishes the work."
    )


def _is_the_machines(error: BaseException) -> bool:
    """Libraries raise OSError for bad content too: without a number, or with EINVAL at a damaged offset."""
    if in_text := _RUST_OS_ERROR.search(str(error)):
        return int(in_text[1]) not in (errno.EINVAL, *_BAD_OFFSET_WINERRORS)
    if not isinstance(error, OSError) or error.errno is None:
        return False
    if error.errno != errno.EINVAL:
        return True
    if winerror := getattr(error, "winerror", None):
        return winerror not in _BAD_OFFSET_WINERRORS
    # On Windows a read from a dropped share gives a bare EINVAL too, so only the call tells the two apart.
    return not any("seek" in f"{call.name} {call.line}" for call in traceback.extract_tb(error.__traceback__)[-1:])


def machine_failure(error: BaseException | None) -> OSError | None:
    """The failure of a disk or share behind this error, which a library may have wrapped in one of its own."""
    while error and not _is_the_machines(error):
        error = error.__cause__ or error.__context__
    return error if error is None or isinstance(error, OSError) else OSError(str(error))
