"""After the logs: bring the summary tables and the report up to date with the records."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.history.tables import with_history
from pipeline.history.trends import find_trends
from pipeline.report import Page, PageMapper, update_report
from pipeline.run.outcome import RunSummary
from pipeline.store.atomic import remove
from pipeline.store.catalog import read_record, timezone_of_log
from pipeline.store.dataset import Dataset, open_dataset
from pipeline.store.summary_tables import updated_tables, write_table
from pipeline.system.errors import in_use_message, is_in_use
from schemas.errors import UsageError
from schemas.paths import DatasetPaths
from schemas.tables.checks import CHECKS
from schemas.tables.logs import LOGS
from schemas.tables.points import POINTS
from schemas.tables.trends import TRENDS


def summarise(dataset: Dataset, rebuild: bool = False, map_pages: PageMapper = map) -> list[str]:
    """Updates the summary tables and then the report, and returns what went wrong."""
    return update_tables(dataset, rebuild) or update_report(dataset, rebuild, map_pages)


def add_what_history_shows(summary: RunSummary, paths: DatasetPaths) -> None:
    """Gives a run's summary the trends and the placed diagnoses, from the summary tables."""
    if not all(paths.summary(table.name).exists() for table in (TRENDS, LOGS)):
        return
    with pq.ParquetFile(paths.summary(TRENDS.name)) as trends:  # `read_table` would import pandas
        summary.trends = list(dict.fromkeys(trends.read(["message"])["message"].to_pylist()))
    if not summary.logs:
        return
    logs = pq.read_table(paths.summary(LOGS.name), columns=["log_id", "diagnosis_message"])
    messages = dict(zip(*logs.to_pydict().values(), strict=True))
    summary.logs = [
        replace(log, message=messages.get(log.log_id, log.message)) if log.status == "processed" else log
        for log in summary.logs
    ]


def rebuild_dataset(root: Path) -> list[str]:
    """Writes a dataset's summary tables and report afresh, and returns what went wrong with the report."""
    with open_dataset(existing_dataset(root)) as dataset:
        return dataset.notices + summarise(dataset, rebuild=True)


def existing_dataset(root: Path) -> Path:
    """The folder itself. Raises UsageError unless it holds a dataset."""
    if not DatasetPaths(root).records.is_dir():
        raise UsageError(f"{root}: not a dynogas dataset, since it has no records folder. Give the --out of a run.")
    return root


def update_tables(dataset: Dataset, rebuild: bool = False) -> list[str]:
    """Validates and writes the summary tables, unless they are up to date. Returns which of them are in use."""
    tables, fresh = updated_tables(dataset, rebuild)
    if not tables:
        return []
    from pipeline.validate.output_schema import validate_tables  # a night with nothing new does not load pandera

    paths = dataset.paths
    tables, retold = with_history(tables, fresh, lambda log_id: read_record(paths.record(log_id)).results)
    for log_id in retold:  # A log's page may be out of date although its record is not.
        remove(Page(paths, log_id).path)
    trends = [dict(trend) for trend in find_trends(tables[LOGS], tables[CHECKS], partial(timezone_of_log, paths))]
    tables[TRENDS] = pa.Table.from_pylist(trends, schema=TRENDS.arrow_schema)
    # Each log's points were checked when it was processed. Those of an earlier release must still open.
    validate_tables(tables, without_limits=[POINTS])
    # `logs` goes last, so that a log it lists is in the other tables too.
    problems = []
    for table in sorted(tables, key=lambda table: table is LOGS):
        try:
            write_table(paths, table, tables[table])
        except OSError as error:
            if not is_in_use(error):
                raise
            problems.append(in_use_message(error))
    if not problems:
        dataset.catalog.mark_summarised()
    return problems
