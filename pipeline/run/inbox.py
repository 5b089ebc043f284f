"""Which folder is the inbox, which configuration holds there, and which logs it has. Nothing here writes.

`find_inbox` serves a run, and `inbox_of_log` serves `check` and `analyse`. Where the two would take different
configurations for a log, the run stops.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from pipeline.run.cells import TestCells
from pipeline.store.catalog import Catalog
from pipeline.store.inboxes import KnownInbox, read_inboxes
from pipeline.system.files import path_matcher, retry_transient_errors
from schemas.config.base import unknown_name
from schemas.config.file import CONFIG_NAME
from schemas.errors import CannotRunError, UsageError
from schemas.paths import STATE_FOLDER, DatasetPaths, refuse_address
from schemas.tables.by_name import PER_LOG_TABLES, TABLES

_CLUTTER_NAMES = {"thumbs.db", "desktop.ini", "ehthumbs.db", "icon\r", "readme", "readme.txt", "license", "license.txt"}
_CLUTTER_ENDINGS = (
    "~ .tdms_index .toml .md .rst .py .pyc .ipynb .m .sh .bat .ps1 .exe .dll .ini .cfg .yaml .yml .lnk .url"
    " .png .jpg .jpeg .gif .bmp .tif .tiff .svg .heic .webp .mp4 .mov .avi .pdf .doc .docx .ppt .pptx .odt .msg .eml"
    " .tmp .temp .part .partial .crdownload .download .filepart .swp .bak .lock .lck .md5 .sha1 .sha256"
)
_DATASET_NAMES = {
    *("records", "report", "superseded", "inboxes.json", "joined_files"),
    *(name if table in PER_LOG_TABLES else f"{name}.parquet" for name, table in TABLES.items()),
}
_SYSTEM_FOLDERS = {"lost+found", "$recycle.bin", "system volume information", "__macosx", "__pycache__", "@eadir"}


@dataclass(frozen=True)
class Inbox:
    """A folder of logs, with its configuration and the files to look at."""

    folder: Path  # resolved
    config: Path | None
    cells: TestCells
    sources: Sequence[str]  # POSIX paths within the folder
    is_whole: bool  # False when the sources are one log and the companions' files
    notices: Sequence[str] = ()


def find_inbox(folder: Path, out: Path, config: Path | None) -> Inbox:
    """A run's inbox. Raises UsageError or CannotRunError when its folders or configuration are wrong."""
    refuse_address(folder, "The inbox")
    refuse_address(out, "--out")
    if folder.is_file():
        raise UsageError(f"{folder}: the inbox is a folder. For one log, use `dynogas check`.")
    if not folder.is_dir():
        raise CannotRunError(f"{folder}: the inbox does not exist. Check the path, and that its share is mounted.")
    _refuse_to_share(folder, out)
    config = config or _config_in(folder)
    cells = TestCells(config)
    sources = find_logs(folder, out, cells.config.ignore)
    notices = _other_configs(folder, config, cells, sources)
    return Inbox(folder.resolve(), config, cells, sources, True, notices)


def inbox_of_log(log: Path, out: Path | None, config: Path | None, cell_name: str | None = None) -> Inbox:
    """The inbox of one log, which is the first of its sources. With `cell_name`, that cell takes it wherever it lies.

    A log that lies in an inbox of the dataset `out` is taken just as a run takes it.
    """
    if out:
        refuse_address(out, "--out")
    if not log.is_file():
        problem = "it is a folder; use `dynogas run` for that" if log.is_dir() else "no such file. Check the path"
        raise UsageError(f"{log}: {problem}.")
    log = _absolute(log)
    folder, last_config = _inbox_of_runs(log, DatasetPaths(out)) if out else (None, None)
    config = config or ((last_config or _config_in(folder)) if folder else nearest_config(log.parent))
    cells = _cells_with_choice(config, cell_name)
    notices = _other_configs(folder, config, cells, [log.relative_to(folder).as_posix()]) if folder else []
    folder = folder or _inbox_by_config(log, config, cells)
    if out:
        _refuse_to_share(folder, out)
    sources = [log.relative_to(folder).as_posix()]
    if owners := cells.companions_of(sources[0]):
        cell, name = owners[0]
        raise UsageError(
            f"{log}: it is a file of companion '{name}'. Check a log of cell {cell.name} that it overlaps."
        )
    if any(cell.companions or cell.overrides for cell in cells.config.cells.values()):
        # The cell's other logs are not looked at, as they would be processed too.
        sources += [other for other in find_logs(folder, out, cells.config.ignore) if cells.companions_of(other)]
    return Inbox(folder.resolve(), config, cells, sources, False, notices)


def nearest_config(folder: Path) -> Path | None:
    """The configuration in the folder, or else in the closest one above it."""
    return next(filter(None, map(_config_in, (folder, *folder.parents))), None)


def _config_in(folder: Path) -> Path | None:
    """A broken link counts, so that it is reported and not taken for no configuration."""
    return folder / CONFIG_NAME if os.path.lexists(folder / CONFIG_NAME) else None


def _absolute(log: Path) -> Path:
    """A link to a cell's folder is not followed if it lies under a configuration, since a run goes by its name too."""
    as_given = log.absolute()
    if ".." not in log.parts and nearest_config(as_given.parent):
        return as_given
    return log.parent.resolve() / log.name


def _refuse_to_share(folder: Path, out: Path) -> None:
    if folder.resolve() == out.resolve():
        raise UsageError(f"{out}: the results need a folder of their own. Try --out {out / 'results'}.")


def _cells_with_choice(config: Path | None, cell_name: str | None) -> TestCells:
    cells = TestCells(config)
    if cell_name is not None:
        if not cells.config.cells:
            raise UsageError(f"No cell is configured, so there is no '{cell_name}'. Give a {CONFIG_NAME} that has it.")
        if cell_name not in cells.config.cells:
            raise UsageError(f"{config}: {unknown_name('cell', cell_name, list(cells.config.cells))}")
        cells.give_every_log_to(cell_name)
    return cells


def _inbox_of_runs(log: Path, paths: DatasetPaths) -> tuple[Path | None, Path | None]:
    """The folder above the log from which runs feed the dataset, if any, and the configuration of the last run."""
    known = read_inboxes(paths)
    by_folder = {inbox.folder: inbox for inbox in known.values() if inbox.is_run}
    for folder in log.parents:
        if inbox := by_folder.get(folder.resolve()):
            return folder, inbox.config if inbox.config and inbox.config.exists() else None
    return _folder_with_most_logs(log, _misplaced_sources(paths, known)), None


def _misplaced_sources(paths: DatasetPaths, known: dict[int, KnownInbox]) -> set[str]:
    """The logs of the runs' inboxes that have moved, or that an earlier release did not note."""
    by_inbox: dict[int, set[str]] = defaultdict(set)
    for entry in Catalog(paths).entries.values():
        by_inbox[entry.inbox].add(entry.source)
    for number, inbox in known.items():
        if not inbox.is_run or any(os.path.lexists(inbox.folder / source) for source in by_inbox[number]):
            by_inbox[number].clear()
    return {source for sources in by_inbox.values() for source in sources}


def _folder_with_most_logs(log: Path, sources: set[str]) -> Path | None:
    """Of the folders above the log, that in which most of these are found. None lies below the log's configuration."""
    config = nearest_config(log.parent)
    folders = reversed((config or log).parents)
    counts = {folder: sum(os.path.lexists(folder / source) for source in sources) for folder in folders}
    likeliest = max(counts, key=counts.__getitem__)
    return likeliest if counts[likeliest] else None


def _inbox_by_config(log: Path, config: Path | None, cells: TestCells) -> Path:
    """The configuration's folder. When that lies elsewhere, the nearest from which one of its cells takes the log."""
    above = (folder for folder in log.parents if config and folder.resolve() == config.parent.resolve())
    claimed = (folder for folder in log.parents if cells.is_configured(log.relative_to(folder).as_posix()))
    return next(above, None) or next(claimed, log.parent)


def _other_configs(folder: Path, config: Path | None, cells: TestCells, sources: Sequence[str]) -> list[str]:
    """Looks for a configuration that `check` would take for one of the logs, and that the run passes over.

    Raises UsageError when that would give the log other settings. Else, and when the user has named another file for
    the run, there is a notice.
    """
    is_named = config is not None and config.resolve() != (folder / CONFIG_NAME).resolve()
    notices = []
    for below, logs in _by_configured_folder(folder, sources).items():
        other = folder / below / CONFIG_NAME
        if config and config.resolve() == other.resolve():
            if all(cells.is_configured(f"{below}/{log}") or not cells.is_configured(log) for log in logs):
                continue
        elif is_named:
            notices.append(f"{other} is not used, since the run takes {config}.")
            continue
        raise UsageError(
            f"{other}: `dynogas check` takes this file's settings for the logs in {below}, but a run of {folder} would "
            f"not. Move them into {folder / CONFIG_NAME}, under [cells.{cells.of(f'{below}/{logs[0]}').name}], and "
            f"delete the file. Or run {folder / below} as an inbox of its own."
        )
    if config is None and sources and (above := nearest_config(folder.resolve())):
        _refuse_to_pass_over(above, folder, sources)
        notices.append(f"{above} is not used, since it lies outside the inbox. To use it, give it as --config.")
    return notices


def _by_configured_folder(folder: Path, sources: Sequence[str]) -> dict[str, list[str]]:
    """For each folder below the inbox that has a configuration, the logs under it, as paths from there."""
    parents = {source.rpartition("/")[0] for source in sources}
    below = {str(above) for parent in parents for above in PurePosixPath(parent, "log").parents[:-1]}
    return {
        name: [source.removeprefix(f"{name}/") for source in sources if source.startswith(f"{name}/")]
        for name in sorted(below)
        if _config_in(folder / name)
    }


def _refuse_to_pass_over(above: Path, folder: Path, sources: Sequence[str]) -> None:
    """Raises UsageError if the configuration above the inbox has a cell for one of the inbox's logs."""
    cells, way_down = TestCells(above), folder.resolve().relative_to(above.parent).as_posix()
    if any(cells.is_configured(f"{way_down}/{source}") for source in sources):
        raise UsageError(
            f"{above}: `dynogas check` takes this file's settings for the logs in {folder}, but a run of that folder "
            f"would not. Run {above.parent} as the inbox. Or, to go without them, put an empty {CONFIG_NAME} into "
            f"{folder}."
        )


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
