"""Lists the logs in an inbox. Nothing here writes."""

import os
from collections.abc import Sequence
from pathlib import Path

from pipeline.run.cell_config import TestCells
from pipeline.system.files import path_matcher, retry_transient_errors
from schemas.config.file import CONFIG_NAME
from schemas.errors import CannotRunError, UsageError
from schemas.paths import STATE_FOLDER
from schemas.tables.by_name import PER_LOG_TABLES, TABLES

_CLUTTER_NAMES = {"thumbs.db", "desktop.ini", "ehthumbs.db", "icon\r", "readme", "readme.txt", "license", "license.txt"}
_CLUTTER_ENDINGS = (
    "~ .tdms_index .toml .md .rst .py .pyc .ipynb .m .sh .bat .ps1 .exe .dll .ini .cfg .yaml .yml .lnk .url"
    " .png .jpg .jpeg .gif .bmp .tif .tiff .svg .heic .webp .mp4 .mov .avi .pdf .doc .docx .ppt .pptx .odt .msg .eml"
    " .tmp .temp .part .partial .crdownload .download .filepart .swp .bak .lock .lck .md5 .sha1 .sha256"
)
_DATASET_NAMES = {
    *("records", "report", "superseded"),
    *(name if table in PER_LOG_TABLES else f"{name}.parquet" for name, table in TABLES.items()),
}
_SYSTEM_FOLDERS = {"lost+found", "$recycle.bin", "system volume information", "__macosx", "__pycache__", "@eadir"}


def find_logs(inbox: Path, out: Path | None = None, ignore: Sequence[str] = ()) -> list[str]:
    """The logs' POSIX paths within the inbox, sorted. Clutter is passed over, and so are a dataset's own files."""
    ignored = path_matcher(ignore)
    visited: set[Path] = set()
    found = []
    folders = [""]
    while folders:
        prefix = folders.pop(0)
        folder = (inbox / prefix).resolve()
        if folder in visited:  # also ends a loop of links
            continue
        visited.add(folder)
        try:
            entries = _list_folder(folder)
        except OSError as error:
            raise CannotRunError(
                f"{inbox / prefix}: cannot list the folder ({error.strerror}). Check that it exists and is mounted."
            ) from None
        # Results may have been written into a folder that also holds logs.
        if (out and folder == out.resolve()) or any(entry.name == STATE_FOLDER for entry in entries):
            entries = [entry for entry in entries if entry.name not in _DATASET_NAMES]
        for entry in entries:
            source = prefix + entry.name
            if ignored(source):
                continue
            if entry.is_dir():
                if not entry.name.startswith(".") and entry.name.lower() not in _SYSTEM_FOLDERS:
                    folders.append(source + "/")
            # A broken link is listed, so that the log is missed aloud.
            elif (entry.is_file() or not Path(entry.path).exists()) and not is_clutter(Path(entry.name)):
                found.append(source)
    return sorted(found)


@retry_transient_errors
def _list_folder(folder: Path) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as entries:
        return sorted(entries, key=lambda entry: entry.name)


def is_clutter(path: Path) -> bool:
    """Whether the name says that a file is no log. An unknown ending does not, since the content tells the format."""
    name = path.name.lower()
    return (
        name in _CLUTTER_NAMES
        or name.startswith((".", "~$", "~lock."))
        or name.endswith(tuple(_CLUTTER_ENDINGS.split()))
    )


def logs_at(path: Path) -> tuple[Path, list[str]]:
    """The folder, and the logs within it, that a path to a log or to a folder stands for."""
    if not path.exists():
        raise UsageError(f"{path}: no such file or folder. Give a log, or a folder of logs.")
    if not path.is_dir():
        return path.parent, [path.name]
    if not (logs := find_logs(path)):
        raise UsageError(f"{path}: the folder holds no logs. Give a log, or a folder of logs.")
    return path, logs


def checked_cells(inbox: Path, out: Path, config: Path | None) -> TestCells:
    """The run's test cells. Raises UsageError or CannotRunError when its folders or configuration are wrong."""
    if inbox.is_file():
        raise UsageError(f"{inbox}: the inbox is a folder. For one log, use `dynogas check`.")
    if not inbox.is_dir():
        raise CannotRunError(f"{inbox}: the inbox does not exist. Check the path, and that its share is mounted.")
    if inbox.resolve() == out.resolve():
        raise UsageError(f"{out}: the results need a folder of their own. Try --out {out / 'results'}.")
    default = inbox / CONFIG_NAME
    return TestCells(config or (default if default.exists() else None))
