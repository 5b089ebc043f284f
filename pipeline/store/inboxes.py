"""What a dataset remembers of the inboxes that feed it. Each record gives its inbox's number."""

import json
from dataclasses import dataclass
from pathlib import Path

from pipeline.store.atomic import replacing
from schemas.paths import DatasetPaths


@dataclass(frozen=True)
class KnownInbox:
    """An inbox as it was last seen."""

    folder: Path
    config: Path | None
    is_run: bool  # False while only `dynogas check` has taken logs from it


def read_inboxes(paths: DatasetPaths) -> dict[int, KnownInbox]:
    """The inboxes by number. A dataset of an earlier release lists none, and its inbox is recognised by its logs."""
    try:
        return {
            int(number): KnownInbox(Path(own["folder"]), own["config"] and Path(own["config"]), own["is_run"])
            for number, own in json.loads(paths.inboxes.read_bytes()).items()
        }
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def write_inboxes(paths: DatasetPaths, inboxes: dict[int, KnownInbox]) -> None:
    """Replaces the list."""
    with replacing(paths, paths.inboxes) as staged:
        fields = {number: vars(inbox) for number, inbox in inboxes.items()}
        staged.write_text(json.dumps(fields, default=str, indent=2) + "\n", encoding="ascii")
