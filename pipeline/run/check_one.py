"""One log, now, in this process."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.run.finish import summarise
from pipeline.run.inbox import inbox_of_log
from pipeline.run.night import Night, one_by_one
from pipeline.run.plan import current_entry
from pipeline.store.catalog import read_record
from pipeline.store.dataset import Dataset
from schemas.errors import CannotRunError
from schemas.record import LogRecord
from schemas.text import printable


def check_log(
    log: Path, config: Path | None, out: Path | None, debug: bool = False
) -> tuple[list[LogRecord], list[str], list[str]]:
    """The log's record, or one for each sheet, with the run's notices and what went wrong with the report.

    Without `out`, nothing is kept.
    """
    with processed_alone(log, config, out=out, debug=debug) as (dataset, records, notices):
        return records, notices, summarise(dataset) if out else []


@contextmanager
def processed_alone(
    log: Path, config: Path | None, *, cell_name: str | None = None, out: Path | None = None, debug: bool = False
) -> Iterator[tuple[Dataset, list[LogRecord], list[str]]]:
    """Processes the log into `out`, or a temporary dataset, and yields that with the log's records and the notices.

    With `cell_name`, that cell takes the log wherever it lies.
    """
    inbox = inbox_of_log(log, out, config, cell_name)
    source = printable(inbox.sources[0])
    with ExitStack() as stack:
        night = stack.enter_context(Night(inbox, out or Path(stack.enter_context(TemporaryDirectory()))))
        summary, state = night.publish_logs(partial(one_by_one, debug=debug)), night.state
        if summary.failures:
            raise CannotRunError(summary.failures[0])
        # Results that were kept although they are outdated have no current entry, nor has a file that cannot be opened.
        found = [[own] if (own := current_entry(state, file)) else state.entries_of(file) for file in state.logs]
        found = found or [state.places.entries_at(source)]
        if not all(found) or any(f"{waiting}/".startswith(f"{source}/") for waiting in summary.waiting):
            raise CannotRunError(f"{log}: it changed while it was read. Try again when the logger has finished.")
        records = [read_record(night.dataset.paths.record(entries[0].log_id)) for entries in found]
        yield night.dataset, records, summary.notices
