"""A workbook with one test to a sheet, as one job for each sheet."""

import json
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.context.catalog_entry import CatalogEntry
from pipeline.context.file_signature import signature_of
from pipeline.context.jobs import Job
from pipeline.ingest.formats import sheets_of
from pipeline.store.atomic import replacing
from pipeline.store.catalog import Catalog, read_record
from schemas.config.file_options import EVERY_SHEET
from schemas.text import printable
from schemas.versions import DYNOGAS_VERSION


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
    """Remembered between runs, so that an unchanged workbook is not opened."""
    cache = job.paths.state / "sheets" / f"{job.sha256[:32]}-{job.cell.recipe.fingerprint}-{DYNOGAS_VERSION}.json"
    try:
        return dict(json.loads(cache.read_bytes()))
    except (FileNotFoundError, ValueError):
        pass
    try:
        with TemporaryDirectory() as scratch:
            digests = sheets_of(job.path, job.cell.config, Path(scratch))
        is_unchanged = signature_of(job.path) == job.signature
    except Exception:  # the job for the whole file meets the same cause, and records it
        return {}
    if is_unchanged:
        with replacing(job.paths, cache) as staged:
            staged.write_text(json.dumps(digests), encoding="ascii")
    return digests
