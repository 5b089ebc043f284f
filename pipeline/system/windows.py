"""What Windows knows of a file and Python does not pass on. Elsewhere, nothing."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# The names and values are those of the Windows API.
_GENERIC_READ = 0x80000000
_FILE_READ_ATTRIBUTES = 0x80  # no logger's lock keeps this out
_FILE_SHARE_READ_WRITE_DELETE = 0x7
_OPEN_EXISTING = 3
_FILE_BASIC_INFO = 0
_INVALID_HANDLE_VALUE = ctypes.c_void_p(-1).value
_ERROR_SHARING_VIOLATION = 32


class _BasicInfo(ctypes.Structure):
    _fields_ = (
        ("creation_time", ctypes.c_int64),
        ("last_access_time", ctypes.c_int64),
        ("last_write_time", ctypes.c_int64),
        ("change_time", ctypes.c_int64),
        ("attributes", ctypes.c_uint32),
    )


_kernel32: Any = None
_last_error: Any = None
if sys.platform == "win32":
    _kernel32, _last_error = ctypes.WinDLL("kernel32", use_last_error=True), ctypes.get_last_error
    _kernel32.CreateFileW.restype = ctypes.c_void_p


def change_ticks(path: Path) -> int | None:
    """When the file's content or attributes last changed, in Windows's own ticks, or None if that is not known."""
    if _kernel32 is None:
        return None
    info = _BasicInfo()
    with _opened(path, _FILE_READ_ATTRIBUTES) as handle:
        if handle is not None:
            _kernel32.GetFileInformationByHandleEx(handle, _FILE_BASIC_INFO, ctypes.pointer(info), ctypes.sizeof(info))
    return int(info.change_time) or None


def is_permitted_to_read(path: Path) -> bool:
    """Whether Windows says that nothing but another program's lock could keep us from reading the file."""
    if _kernel32 is None:
        return False
    with _opened(path, _GENERIC_READ) as handle:
        return handle is not None or _last_error() == _ERROR_SHARING_VIOLATION


@contextmanager
def _opened(path: Path, access: int) -> Iterator[ctypes.c_void_p | None]:
    number = _kernel32.CreateFileW(
        str(path), ctypes.c_uint32(access), _FILE_SHARE_READ_WRITE_DELETE, None, _OPEN_EXISTING, 0, None
    )
    if number == _INVALID_HANDLE_VALUE:
        yield None
        return
    handle = ctypes.c_void_p(number)
    try:
        yield handle
    finally:
        _kernel32.CloseHandle(handle)
