"""A stand-in for the few calls to Windows that dynogas makes."""

from pathlib import Path

from pipeline.system import windows

ACCESS_DENIED, SHARING_VIOLATION = 5, 32


class Kernel32:
    """Refuses to open a file for reading with `read_error`, if that is set."""

    def __init__(self, monkeypatch, read_error=None):
        self.read_error, self.change_time, self.open_handles = read_error, 1, 0
        monkeypatch.setattr(windows, "_kernel32", self)
        monkeypatch.setattr(windows, "_last_error", lambda: self.read_error)

    def CreateFileW(self, name, access, *_):
        assert Path(name).exists()
        if self.read_error and access.value == 0x80000000:
            return 2**64 - 1
        self.open_handles += 1
        return 4

    def GetFileInformationByHandleEx(self, _handle, kind, info, size):
        assert (kind, size) == (0, 40)  # FileBasicInfo, and the size of FILE_BASIC_INFO
        info.contents.change_time = self.change_time

    def CloseHandle(self, _handle):
        self.open_handles -= 1
