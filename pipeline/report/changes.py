"""When a cell's fuel, engine or settings changed, from one log to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any

from pipeline.context.cell import changed_keys
from pipeline.store.catalog import read_record
from pipeline.store.dataset import Dataset
from schemas.config.cycle import CycleOptions
from schemas.record import Recipe

_MAX_CHANGES = 12  # more marks would hide the chart
_CYCLE_KEYS = {"rated_power", *(field.alias or name for name, field in CycleOptions.model_fields.items())}


@dataclass(frozen=True)
class Change:
    """What is different from this log on."""

    time: datetime
    log_id: str
    source: str
    kinds: str  # for the chart: "fuel, engine"
    sentence: str


class Recipes:
    """The settings of a dataset's logs. Logs with one fingerprint share them, so one record is read for each."""

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self._by_fingerprint: dict[str, Recipe] = {}

    def __getitem__(self, log_id: str) -> Recipe:
        fingerprint = self._dataset.catalog.entries[log_id].fingerprint
        if fingerprint not in self._by_fingerprint:
            self._by_fingerprint[fingerprint] = read_record(self._dataset.paths.record(log_id)).recipe
        return self._by_fingerprint[fingerprint]


def changes_among(logs: Sequence[dict[str, Any]], recipes: Recipes) -> list[Change]:
    """The latest changes among these rows of `logs`, which are in the order of their times."""
    changes = []
    for before, after in pairwise(log for log in logs if log["status"] == "processed"):
        told = {
            kind: f"{kind.capitalize()}: {before[kind] or 'not named'} → {after[kind] or 'not named'}."
            for kind in ("fuel", "engine")
            if before[kind] != after[kind]
        }
        old, new = recipes[before["log_id"]], recipes[after["log_id"]]
        keys = [key for key in _changes_of_rig(old, new) if key not in told] if old is not new else []
        if keys:
            told["settings"] = f"Settings: {', '.join(keys)}."
        if told:
            changes.append(
                Change(after["time"], after["log_id"], after["source"], ", ".join(told), " ".join(told.values()))
            )
    return changes[-_MAX_CHANGES:]


def _changes_of_rig(old: Recipe, new: Recipe) -> list[str]:
    """The zero and span responses belong to one test. So does a cycle, with the ratings that come and go with it."""
    keys = [key for key in changed_keys(old, new) if not key.endswith(".drift")]
    return [key for key in keys if key not in _CYCLE_KEYS] if "cycle" in keys else keys
