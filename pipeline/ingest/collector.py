"""Findings made while reading, merged so that their number stays bounded."""

from schemas.rules import Rule
from schemas.tables.findings import Finding, Severity
from schemas.text import shortened


class FindingCollector:
    """One finding per rule and channel. Later occurrences extend its rows and count, and may make it graver."""

    def __init__(self) -> None:
        self._first: dict[tuple[Rule, str | None], Finding] = {}
        self._extent: dict[tuple[Rule, str | None], tuple[int | None, int]] = {}
        self.rows_left_out = 0
        self.blank_rows = 0

    def leave_out(self, rule: Rule, message: str, count: int, example: str, severity: Severity | None = None) -> None:
        """Files rows of the file that are not data. This is the only way for a filled row to go unread."""
        self.rows_left_out += count
        self.add(rule, message, count=count, example=example, severity=severity)

    def add(
        self,
        rule: Rule,
        message: str,
        channel: str | None = None,
        *,
        rows: tuple[int, int] | None = None,
        count: int = 0,
        example: str | None = None,
        severity: Severity | None = None,
    ) -> None:
        """Files one occurrence, with the arguments of `Rule.finding`."""
        key = (rule, channel)
        if key not in self._first:
            example = example and shortened(example)
            self._first[key] = rule.finding(message, channel, rows=rows, example=example, severity=severity)
        elif self._first[key].severity == "info" and (severity or rule.severity) != "info":
            self._first[key] = self._first[key].model_copy(
                update={"severity": severity or rule.severity, "message": message}
            )
        self._extent[key] = (rows[1] if rows else None, self._extent.get(key, (None, 0))[1] + count)

    def __contains__(self, rule: Rule) -> bool:
        return any(filed is rule for filed, _ in self._first)

    @property
    def collected(self) -> list[Finding]:
        """The findings so far, in the order in which they first occurred."""
        return [
            self._first[key].model_copy(update={"last_row": last_row, "count": count or None})
            for key, (last_row, count) in self._extent.items()
        ]
