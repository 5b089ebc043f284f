"""One log, now, in this process."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.run.cell_config import TestCells
from pipeline.run.finish import summarise
from pipeline.run.inbox import find_logs
from pipeline.run.inbox_state import InboxState
from pipeline.run.planner import one_by_one, process_inbox
from pipeline.run.reasons import known_entry
from pipeline.store.catalog import read_record
from pipeline.store.dataset import Dataset, open_dataset
from schemas.config.base import unknown_name
from schemas.config.file import CONFIG_NAME
from schemas.errors import CannotRunError, UsageError
from schemas.record import LogRecord
from schemas.text import printable


class _ChosenCell(TestCells):
    """The configuration's cells, of which one takes every log."""

    def __init__(self, config_path: Path | None, name: str) -> None:
        super().__init__(config_path)
        if not self.config.cells:
            raise UsageError(f"No cell is configured, so there is no '{name}'. Give a {CONFIG_NAME} that has it.")
        if name not in self.config.cells:
            raise UsageError(f"{config_path}: {unknown_name('cell', name, list(self.config.cells))}")
        self._claims = {name: lambda source: True}


def check_log(
    log: Path, config: Path | None, out: Path | None, debug: bool = False
) -> tuple[list[LogRecord], list[str], list[str]]:
    """The log's record, or one for each sheet, with the run's notices and what went wrong with the report.

    Without `out`, nothing is kept.
    """
    with processed_alone(log, config or nearest_config(log), out=out, debug=debug) as (dataset, records, notices):
        return records, notices, summarise(dataset) if out else []


def nearest_config(log: Path) -> Path | None:
    """The configuration in the log's folder, or else in the closest one above it."""
    folder = log.parent.resolve()
    return next((above / CONFIG_NAME for above in (folder, *folder.parents) if (above / CONFIG_NAME).is_file()), None)


@contextmanager
def processed_alone(
    log: Path, config: Path | None, *, cell_name: str | None = None, out: Path | None = None, debug: bool = False
) -> Iterator[tuple[Dataset, list[LogRecord], list[str]]]:
    """Processes the log into `out`, or a temporary dataset, and yields that with the log's records and the notices.

    With `cell_name`, that cell takes the log wherever it lies.
    """
    if not log.is_file():
        problem = "it is a folder; use `dynogas run` for that" if log.is_dir() else "no such file. Check the path"
        raise UsageError(f"{log}: {problem}.")
    log = log.parent.resolve() / log.name
    cells = TestCells(config) if cell_name is None else _ChosenCell(config, cell_name)
    inbox = _inbox_of(log, config, cells)
    if out and out.resolve() == inbox:
        raise UsageError(f"{out}: the results need a folder of their own. Try --out {out / 'results'}.")
    path = log.relative_to(inbox).as_posix()
    if owners := cells.companions_of(path):
        cell, name = owners[0]
        raise UsageError(
            f"{log}: it is a file of companion '{name}'. Check a log of cell {cell.name} that it overlaps."
        )

    with ExitStack() as stack:
        dataset = stack.enter_context(open_dataset(out or Path(stack.enter_context(TemporaryDirectory()))))
        sources = [path]
        if any(cell.companions or cell.overrides for cell in cells.config.cells.values()):
            # The cell's other logs are not looked at, as they would be processed too.
            sources += [other for other in find_logs(inbox, out, cells.config.ignore) if cells.companions_of(other)]
        summary = process_inbox(dataset, cells, inbox, sources, partial(one_by_one, debug=debug), is_whole_inbox=False)
        if summary.failures:
            raise CannotRunError(summary.failures[0])
        jobs = InboxState(dataset, cells, inbox, [path], None, 1).jobs
        entries = [known_entry(job) for job in jobs] or dataset.catalog.of_source(printable(path))[:1]
        if printable(path) in summary.waiting or not entries or None in entries:
            raise CannotRunError(f"{log}: it changed while it was read. Try again when the logger has finished.")
        records = [read_record(dataset.paths.record(entry.log_id)) for entry in entries if entry]
        yield dataset, records, summary.notices


def _inbox_of(log: Path, config: Path | None, cells: TestCells) -> Path:
    """The configuration's folder. When that lies elsewhere, the nearest from which one of its cells takes the log."""
    if config and config.parent.resolve() in log.parents:
        return config.parent.resolve()
    claimed = (folder for folder in log.parents if cells.is_configured(log.relative_to(folder).as_posix()))
    return next(claimed, log.parent)
