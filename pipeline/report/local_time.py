"""Times as the people in a cell read them. The tables keep UTC."""

from datetime import datetime
from zoneinfo import ZoneInfo

MINUTE_FORMAT = "%Y-%m-%d %H:%M"
DEFAULT_ZONE = "UTC"


def local_text(time: datetime, zone: str, form: str = f"{MINUTE_FORMAT} %Z") -> str:
    """A time in this zone, as in "2026-03-02 09:00 CET"."""
    return time.astimezone(ZoneInfo(zone)).strftime(form)
