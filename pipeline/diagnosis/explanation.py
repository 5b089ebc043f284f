"""What the diagnosis finds, in words."""

from dataclasses import dataclass, field

from schemas.tables.causes import Cause, CauseRow, Diagnosis
from schemas.tables.checks import Conclusion, Verdict


@dataclass(frozen=True)
class Claim:
    """One fault in words."""

    cause: Cause | None  # None when no instrument is at fault
    diagnosis: Diagnosis
    statement: str  # a clause, without a capital or a full stop
    next_step: str  # a sentence
    size: float | None = None  # as in `causes`
    first_row: int | None = None
    ratio_error: float | None = None  # of a meter or a leak: the metered air-fuel ratio over the true one, less 1

    def row(self, rank: int, evidence: str) -> CauseRow:
        """The claim as a row of `causes`."""
        assert self.cause is not None
        return CauseRow(rank=rank, cause=self.cause, size=self.size, first_row=self.first_row, evidence=evidence)


@dataclass(frozen=True)
class Explanation:
    """The diagnosis of one log."""

    diagnosis: Diagnosis
    message: str | None
    size: float | None = None
    causes: list[CauseRow] = field(default_factory=list)
    is_clear: bool = False  # the first cause is clearly ahead
    open_question: str | None = None  # the message's start, where the engine's history may place the fault

    def conclusion(self, verdict: Verdict) -> Conclusion:
        """The columns of `logs` that follow from this."""
        return Conclusion(
            verdict=verdict,
            diagnosis=self.diagnosis,
            diagnosis_size=self.size,
            diagnosis_message=self.message,
            suspect=self.causes[0].cause if self.is_clear and self.causes else None,
        )
