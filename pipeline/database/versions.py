"""A version for each log, which changes whenever its rows in the summary tables may have.

A log's rows come from its record, except that the cell's history can rewrite those of `logs` and `causes`. So the
version covers the record's signature and those two tables, and the large tables need not be read to find what changed.
"""

import hashlib
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.store.dataset import Dataset
from schemas.paths import DatasetPaths
from schemas.tables.causes import CAUSES
from schemas.tables.column import Table
from schemas.tables.logs import LOGS


def log_versions(dataset: Dataset) -> dict[str, str]:
    """The versions by log id. The summary tables must be up to date."""
    digests = {
        log_id: hashlib.blake2b(b"%d %d" % entry.record_signature, digest_size=8)
        for log_id, entry in dataset.catalog.entries.items()
    }
    for table in (LOGS, CAUSES):
        for log_id, words in _words_of_rows(dataset.paths, table):
            digests[log_id].update(words)
    return {log_id: digest.hexdigest() for log_id, digest in digests.items()}


def _words_of_rows(paths: DatasetPaths, table: Table) -> Iterator[tuple[str, bytes]]:
    """Each row's log, and its text columns as one value. Whatever history changes, it also says in words."""
    with pq.ParquetFile(paths.summary(table.name)) as file:
        data = file.read([column.name for column in table.columns if column.type is str])
    joined = pc.binary_join_element_wise(*data.columns, "\n", null_handling="replace")
    return zip(data["log_id"].to_pylist(), joined.cast(pa.binary()).to_pylist(), strict=True)
