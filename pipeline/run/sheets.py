"""A workbook with one test to a sheet, as one job for each sheet."""

from dataclasses import replace
from functools import partial

from pydantic import TypeAdapter

from pipeline.ingest.formats import sheets_of
from pipeline.job import Job
from pipeline.run.remembered import FileChangedError, remembered
from pipeline.store.catalog import Catalog, CatalogEntry, read_record
from schemas.config.file_options import EVERY_SHEET
from schemas.text import printable

_DIGESTS = TypeAdapter(dict[str, str])


def by_sheet(job: Job, catalog: Catalog) -> list[Job]:
    """The job itself, or one for each sheet, whose source is `book.xlsx/Sheet`.

    A workbook that the dataset already holds by sheet stays so, or its rows would be there twice.
    """
    if job.cell.conflict or not (job.cell.config.sheet == EVERY_SHEET or catalog.holds_parts_of(job.source)):
        return [job]
    digests = _digests(job)
    jobs = []
    for name, digest in digests.items():
        source = f"{job.source}/{printable(name)}"
        taken_over = [entry for entry in job.earlier if (_sheet_held(job, entry) or next(iter(digests))) == name]
        cell = replace(job.cell, config=job.cell.config.model_copy(update={"sheet": name}))
        jobs.append(
            replace(job, source=source, sha256=digest, cell=cell, earlier=(*catalog.of_source(source), *taken_over))
        )
    return jobs or [job]


def _sheet_held(job: Job, entry: CatalogEntry) -> str | None:
    """The sheet whose results are filed under the workbook's own name."""
    results = read_record(job.paths.record(entry.log_id)).results
    return results.reading.details.get("sheet") if results else None


def _digests(job: Job) -> dict[str, str]:
    try:
        return remembered(job, "sheets", _DIGESTS, partial(sheets_of, job.path, job.cell.config))
    except (OSError, MemoryError, FileChangedError):
        raise
    except Exception:  # the job for the whole file meets the same cause, and records it
        return {}
