"""One log, now, in this process."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.context.file_signature import signature_of
from pipeline.context.jobs import Job
from pipeline.run.cell_config import TestCells
from pipeline.run.changes import sha256_of
from pipeline.run.finish import summarise
from pipeline.run.planner import one_by_one, process_inbox
from pipeline.run.sheets import by_sheet
from pipeline.store.catalog import read_record
from pipeline.store.dataset import open_dataset
from schemas.config.file import CONFIG_NAME
from schemas.errors import CannotRunError, UsageError
from schemas.record import LogRecord
from schemas.text import printable


def check_log(
    log: Path, config: Path | None, out: Path | None, debug: bool = False
) -> tuple[list[LogRecord], list[str]]:
    """The log's record, or one for each sheet, and what went wrong with the report. Without `out`, nothing is kept."""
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

    with ExitStack() as stack:
        dataset = stack.enter_context(open_dataset(out or Path(stack.enter_context(TemporaryDirectory()))))
        summary = process_inbox(dataset, cells, inbox, [path], partial(one_by_one, debug=debug))
        if summary.waiting:
            raise CannotRunError(f"{log}: it changed while it was read. Try again when the logger has finished.")
        source, catalog = printable(path), dataset.catalog
        whole = Job(log, source, signature_of(log), sha256_of(log), cells.of(source), (), dataset.paths)
        latest = {found.source: found.log_id for found in summary.logs}
        log_ids = [
            latest.get(job.source)
            or next(known.log_id for known in catalog.of_source(job.source) if known.sha256 == job.sha256)
            for job in by_sheet(whole, catalog)
        ]
        return [read_record(dataset.paths.record(log_id)) for log_id in log_ids], summarise(dataset) if out else []


def _inbox_of(log: Path, config: Path | None, cells: TestCells) -> Path:
    """The configuration's folder. When that lies elsewhere, the nearest from which one of its cells takes the log."""
    if config and config.parent.resolve() in log.parents:
        return config.parent.resolve()
    claimed = (folder for folder in log.parents if cells.is_configured(log.relative_to(folder).as_posix()))
    return next(claimed, log.parent)
