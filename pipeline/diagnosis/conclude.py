"""From a log's checks to its verdict and what explains it."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.core.arrays import quiet
from pipeline.crosscheck.assess import Assessment
from pipeline.diagnosis.stages import diagnose
from pipeline.diagnosis.stuck import frozen_findings, led_by_frozen
from schemas.rules import Rule
from schemas.tables.causes import CauseRow
from schemas.tables.checks import Conclusion
from schemas.tables.findings import Finding


@dataclass(frozen=True)
class LogDiagnosis:
    """What the diagnosis adds to a log's record."""

    conclusion: Conclusion
    findings: list[Finding]
    causes: list[CauseRow]
    open_question: str | None


@quiet
def diagnose_log(assessment: Assessment, watched: Sequence[Finding]) -> LogDiagnosis:
    """Names the fault that explains the checks best. `watched` is what the first pass saw in the signals."""
    evidence = assessment.evidence
    verdict, found = diagnose(evidence, assessment.checks)
    frozen = frozen_findings(evidence)
    if verdict in ("warn", "fail") and not evidence.mix_up:
        seen_frozen = [finding for finding in watched if Rule.of(finding) is Rule.FROZEN]
        found = led_by_frozen(found, [*seen_frozen, *frozen])
    told = {(finding.rule, finding.channel) for finding in watched}  # A frozen analyser is seen in both passes.
    untold = [finding for finding in frozen if (finding.rule, finding.channel) not in told]
    return LogDiagnosis(found.conclusion(verdict), untold, found.causes, found.open_question)
