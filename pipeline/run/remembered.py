"""What has been read from a file while planning, kept so that an unchanged file is not opened on the next night."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from pipeline.ingest.glance import Glance, glance_at
from pipeline.job import Job
from pipeline.store.atomic import replacing
from pipeline.system.files import retry_transient_errors, signature_of
from schemas.config.file_options import ChannelSource, ReadingOptions

_Found = TypeVar("_Found")
_GLANCE = TypeAdapter(Glance)


class FileChangedError(Exception):
    """The file was written to while it was read."""


def remembered(job: Job, what: str, form: TypeAdapter[_Found], read: Callable[[Path], _Found]) -> _Found:
    """What `read`, given a folder for temporary files, finds in the job's file as its cell reads it."""
    config = job.cell.config
    keys = config.model_dump(mode="json", include={*ReadingOptions.model_fields, "timezone"})
    lines = {name: line.model_dump(include=set(ChannelSource.model_fields)) for name, line in config.channels.items()}
    name = hashlib.sha256(repr((what, job.sha256, keys, lines, job.cell.recipe.versions)).encode()).hexdigest()[:32]
    cache = job.paths.state / "remembered" / f"{name}.json"
    try:
        return form.validate_json(cache.read_bytes())
    except (FileNotFoundError, ValidationError):
        pass
    with TemporaryDirectory(dir=job.paths.staging) as scratch:
        found = retry_transient_errors(read)(Path(scratch))
    if signature_of(job.path) != job.signature:
        raise FileChangedError
    with replacing(job.paths, cache) as staged:
        staged.write_bytes(form.dump_json(found))
    return found


def glance_of(job: Job, to_the_end: bool) -> Glance:
    """The job's file at a glance. A fault of dynogas counts as a refusal, and is not remembered."""
    read = partial(glance_at, job.path, job.cell.config, job.cell.fuel, to_the_end=to_the_end)
    try:
        return remembered(job, f"glance {to_the_end}", _GLANCE, read)
    except (OSError, MemoryError, FileChangedError):
        raise
    except Exception as error:
        from pipeline.process import own_fault  # a night with nothing new loads neither it nor pandas

        return Glance(refusal=own_fault(error))
