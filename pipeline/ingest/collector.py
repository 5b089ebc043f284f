"""Findings made while reading, merged so that their number stays bounded."""

from schemas.tables.findings import Finding, Severity

_EXAMPLE_LENGTH = 120


def shortened(text: str) -> str:
    return text if len(text) <= _EXAMPLE_LENGTH else text[: _EXAMPLE_LENGTH - 3] + "..."


class FindingCollector:
    """One finding per rule and channel. Later occurrences extend the first one's rows and count."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str | None], Finding] = {}
        self._extent: dict[tuple[str, str | None], tuple[int | None, int]] = {}

    def add(
        self,
        rule: str,
        severity: Severity,
        message: str,
        channel: str | None = None,
        *,
        rows: tuple[int, int] | None = None,
        count: int = 0,
        example: str | None = None,
    ) -> None:
        key = (rule, channel)
        if key not in self._first:
            self._first[key] = Finding(
                channel=channel,
                rule=rule,
                severity=severity,
                first_row=rows[0] if rows else None,
                example=example and shortened(example),
                message=message,
            )
        self._extent[key] = (rows[1] if rows else None, self._extent.get(key, (None, 0))[1] + count)

    @property
    def collected(self) -> list[Finding]:
        return [
            self._first[key].model_copy(update={"last_row": last_row, "count": count or None})
            for key, (last_row, count) in self._extent.items()
        ]
