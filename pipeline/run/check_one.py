"""One log, now, in this process."""

from contextlib import ExitStack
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
from pipeline.store.dataset import open_dataset
from schemas.config.file import CONFIG_NAME
from schemas.errors import CannotRunError, UsageError
from schemas.record import LogRecord
from schemas.text import printable


def check_log(
    log: Path, config: Path | None, out: Path | None, debug: bool = False
) -> tuple[list[LogRecord], list[str], list[str]]:
    """The log's record, or one for each sheet, with the run's notices and what went wrong with the report.

    Without `out`, nothing is kept.
    """
    if not log.is_file():
        problem = "it is a folder; use `dynogas run` for that" if log.is_dir() else "no such file. Check the path"
        raise UsageError(f"{log}: {problem}.")
    log = log.parent.resolve() / log.name
    config = config or next((folder / CONFIG_NAME for folder in log.parents if (folder / CONFIG_NAME).is_file()), None)
    cells = TestCells(config)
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
        return records, summary.notices, summarise(dataset) if out else []


def _inbox_of(log: Path, config: Path | None, cells: TestCells) -> Path:
    """The configuration's folder. When that lies elsewhere, the nearest from which one of its cells takes the log."""
    if config and config.parent.resolve() in log.parents:
        return config.parent.resolve()
    claimed = (folder for folder in log.parents if cells.is_configured(log.relative_to(folder).as_posix()))
    return next(claimed, log.parent)
