"""Takes logs out of a dataset."""

from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from pipeline.run.finish import existing_dataset, summarise
from pipeline.store.catalog import Catalog, CatalogEntry
from pipeline.store.dataset import open_dataset
from pipeline.store.publish import retire
from schemas.errors import UsageError


def forget_logs(root: Path, names: Sequence[str]) -> tuple[list[CatalogEntry], list[str]]:
    """Moves these logs to `superseded/`, and returns them with what went wrong afterwards.

    A name is a log's id or its source. Raises UsageError, and moves nothing, unless each names one log.
    """
    with open_dataset(existing_dataset(root)) as dataset:
        entries = {entry.log_id: entry for name in names for entry in _named(dataset.catalog, name, root)}
        for log_id in entries:
            retire(dataset.paths, log_id, keep_rows=True)
            dataset.catalog.remove(log_id)
        return list(entries.values()), summarise(dataset)


def _named(catalog: Catalog, name: str, root: Path) -> list[CatalogEntry]:
    if name in catalog.entries:
        return [catalog.entries[name]]
    source = name.replace("\\", "/")
    found = list(catalog.of_source(name) or catalog.of_source(source))
    if len(found) > 1:
        ids = ", ".join(entry.log_id for entry in found)
        raise UsageError(f"{root}: {len(found)} tests were saved as {name}. Give their ids, of {ids}.")
    if not found:
        nearest = get_close_matches(source, [entry.source for entry in catalog.entries.values()], n=1, cutoff=0.5)
        hint = "".join(f" The nearest is {known}." for known in nearest)
        raise UsageError(f"{root}: it has no log {name}. Give a `log_id` or a `source` from logs.parquet.{hint}")
    return found
