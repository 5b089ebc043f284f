"""After the logs: bring the summary tables and the report up to date with the records."""

from pathlib import Path

import pyarrow as pa

from pipeline.crosscheck.trends import find_trends
from pipeline.report import PageMapper, update_report
from pipeline.store.dataset import Dataset, open_dataset
from pipeline.store.summary_tables import updated_tables, write_table
from pipeline.validate.output_schema import validate_table
from schemas.errors import UsageError
from schemas.paths import DatasetPaths
from schemas.tables.checks import CHECKS
from schemas.tables.logs import LOGS
from schemas.tables.points import POINTS
from schemas.tables.trends import TRENDS


def summarise(dataset: Dataset, rebuild: bool = False, map_pages: PageMapper = map) -> list[str]:
    """Updates the summary tables and then the report, and returns what went wrong with the report."""
    update_tables(dataset, rebuild)
    return update_report(dataset, rebuild, map_pages)


def rebuild_dataset(root: Path) -> list[str]:
    """Writes a dataset's summary tables and report afresh, and returns what went wrong with the report."""
    if not DatasetPaths(root).records.is_dir():
        raise UsageError(f"{root}: not a dynogas dataset, since it has no records folder. Give the --out of a run.")
    with open_dataset(root) as dataset:
        return summarise(dataset, rebuild=True)


def update_tables(dataset: Dataset, rebuild: bool = False) -> None:
    """Validates and writes the summary tables, unless they are up to date."""
    tables = updated_tables(dataset, rebuild)
    if not tables:
        return
    trends = [dict(trend) for trend in find_trends(tables[LOGS], tables[CHECKS])]
    tables[TRENDS] = pa.Table.from_pylist(trends, schema=TRENDS.arrow_schema)
    for table, data in tables.items():
        # Each log's points were checked when it was processed. Those of an earlier release must still open.
        validate_table(table, data, check_limits=table is not POINTS)
    # `logs` goes last, so that a log it lists is in the other tables too.
    for table in sorted(tables, key=lambda table: table is LOGS):
        write_table(dataset.paths, table, tables[table])
    dataset.catalog.mark_summarised()
