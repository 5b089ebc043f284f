"""Cells such as `Cell` and `cell`, which would share a folder and a report page on Windows or macOS.

A cell's folder bears its name in every released dataset, so neither of the two can be given another.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator

from pipeline.job import Attempt, Failed, Job
from pipeline.run.planner import AttemptAll
from schemas.paths import STATE_FOLDER, DatasetPaths, cell_folder


def holding_back_clashes(attempt_all: AttemptAll, paths: DatasetPaths, cells: Iterable[str]) -> AttemptAll:
    """Fails the jobs of those cells whose folder in the open dataset would be another's too, and attempts the rest."""
    is_case_ignored = (paths.root / STATE_FOLDER.upper()).exists()
    namesakes = _namesakes(cells) if is_case_ignored else {}

    def attempt_the_others(jobs: list[Job]) -> Iterator[tuple[Job, Attempt]]:
        for job in jobs:
            if alike := namesakes.get(job.cell.name):
                cause = f"the cells {' and '.join(alike)} would share a folder, since {paths.root} ignores case"
                yield job, Failed(f"not processed: {cause}. Rename one, or make them one cell.")
        yield from attempt_all([job for job in jobs if job.cell.name not in namesakes])

    return attempt_the_others


def _namesakes(cells: Iterable[str]) -> dict[str, list[str]]:
    by_folder: dict[str, list[str]] = defaultdict(list)
    for cell in sorted(set(cells)):
        by_folder[unicodedata.normalize("NFC", cell_folder(cell)).lower()].append(cell)
    return {cell: alike for alike in by_folder.values() if len(alike) > 1 for cell in alike}
