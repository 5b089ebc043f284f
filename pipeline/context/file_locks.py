"""Tells a log that its logger has locked from one that dynogas may not read."""

import errno
from pathlib import Path

from pipeline.context.windows_files import is_permitted_to_read

_LOCK_WINERRORS = (32, 33)  # a sharing violation, and a lock on part of the file
_LOCK_ERRNOS = (errno.EBUSY, errno.ETXTBSY)  # a sharing violation, as Linux reports it from a Windows share


def is_locked(path: Path, error: Exception) -> bool:
    """Whether this error, met while reading the file, says that another program holds it."""
    if not isinstance(error, OSError) or error.filename not in (None, path, str(path)):
        return False
    if error.errno in _LOCK_ERRNOS or getattr(error, "winerror", None) in _LOCK_WINERRORS:
        return True
    # On Windows `open` and `read` give the same bare EACCES for a lock as for a missing permission.
    return error.errno == errno.EACCES and is_permitted_to_read(path)
