"""`findings`: what was wrong with a log, and what was assumed."""

from typing import Literal, get_args

from schemas.tables.column import LOG_ID, Row, Table, columns_of, described

Severity = Literal["info", "warning", "error"]


class Finding(Row):
    """Something that the user is told about a log. `schemas.rules.Rule` makes these."""

    channel: str | None = described("The channel; null when it concerns the whole log", default=None)
    rule: str = described("What was found")
    severity: Severity = described("`info`: an assumption or a state; `warning`: look at it; `error`: values were lost")
    first_row: int | None = described("First data row concerned", default=None)
    last_row: int | None = described("Last data row concerned", default=None)
    count: int | None = described("Rows concerned, between the first and the last", default=None)
    example: str | None = described("The text as logged", default=None)
    message: str = described("The place, the cause and the fix")

    @property
    def urgency(self) -> int:
        """Sorts errors first."""
        return -get_args(Severity).index(self.severity)

    @property
    def sentence(self) -> str:
        """The message, led by the channel and the rows."""
        lead = [self.channel] if self.channel and not self.message.startswith(f"{self.channel} ") else []
        if self.first_row is not None and self.last_row in (None, self.first_row):
            lead.append(f"data row {self.first_row}")
        elif self.first_row is not None:
            assert self.last_row is not None
            span = f"data rows {self.first_row} to {self.last_row}"
            is_every_row = not self.count or self.count == self.last_row - self.first_row + 1
            lead.append(span if is_every_row else f"{self.count:,} rows within {span}")
        return f"{', '.join(lead)}: {self.message}" if lead else self.message


FINDINGS = Table("findings", "What validation found, as row ranges.", (LOG_ID, *columns_of(Finding)))
