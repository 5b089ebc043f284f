"""An event in Prefect for each new trouble, on which users can build automations."""

import flows.server.no_telemetry  # noqa: F401

# isort: split
from prefect.events import emit_event

from pipeline.alerts.ledger import Ledger
from pipeline.alerts.trouble import standing_troubles
from schemas.paths import DatasetPaths
from schemas.text import visible

_PREFECT = "prefect"  # the only recipient in the ledger of events


def start_events(paths: DatasetPaths) -> None:
    """Call this before a night, so that what the dataset holds already is told from what the night finds."""
    Ledger(paths, "events").save()


def emit_events(paths: DatasetPaths) -> None:
    """Emits `dynogas.<kind>` for each trouble that has had no event, with its cell as the resource."""
    ledger, troubles = Ledger(paths, "events"), standing_troubles(paths)
    ledger.add(troubles)
    ledger.keep_only(troubles)
    for news in ledger.news_for(_PREFECT):
        trouble, cell = news.trouble, visible(str(news.trouble.cell))
        details = trouble.model_dump(mode="json", exclude={"kind", "keys"})
        emit_event(
            f"dynogas.{trouble.kind}",
            resource={"prefect.resource.id": f"dynogas.cell.{cell}", "prefect.resource.name": cell},
            payload={name: visible(value) if isinstance(value, str) else value for name, value in details.items()},
        )
    ledger.mark_sent(_PREFECT, of_all=[_PREFECT])
    ledger.save()
