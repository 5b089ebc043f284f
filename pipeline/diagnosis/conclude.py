"""From a log's checks to its verdict and what explains it."""

from dataclasses import dataclass

from pipeline.core.arrays import quiet
from pipeline.crosscheck.assess import Assessment
from pipeline.diagnosis.choose import allowing_for_cold_start, choose
from pipeline.diagnosis.judgement import Judgement
from pipeline.diagnosis.plain_faults import constant_gas_findings
from pipeline.diagnosis.sentences import cause_rows, message, open_question
from schemas.tables.causes import CauseRow
from schemas.tables.checks import Check, Conclusion
from schemas.tables.findings import Finding


@dataclass(frozen=True)
class LogDiagnosis:
    """The judgement, and what it adds to a log's record."""

    judgement: Judgement
    checks: list[Check]  # as they are published
    conclusion: Conclusion
    findings: list[Finding]
    causes: list[CauseRow]  # one for each of the judgement's culprits
    open_question: str | None


@quiet
def diagnose_log(assessment: Assessment) -> LogDiagnosis:
    """Names the fault that explains the checks best, or says that it cannot."""
    evidence = assessment.evidence
    judgement = allowing_for_cold_start(choose(evidence, assessment.checks))
    checks = judgement.checks if judgement.is_cold_start else assessment.checks
    conclusion = Conclusion(
        verdict=judgement.verdict,
        diagnosis=judgement.diagnosis,
        diagnosis_size=judgement.size,
        diagnosis_message=message(judgement, evidence),
        suspect=judgement.suspect,
    )
    causes, question = cause_rows(judgement, evidence), open_question(judgement, evidence)
    return LogDiagnosis(judgement, checks, conclusion, constant_gas_findings(evidence), causes, question)
