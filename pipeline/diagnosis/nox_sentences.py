"""A judgement of the checks on NOx, in words."""

from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.comparison import OFF
from pipeline.diagnosis.judgement import Culprit, Judgement, Kind, Ruling
from pipeline.diagnosis.statements import statement, to_check
from schemas.text import as_sentence, listed, percent


def nox_sentences(judgement: Judgement, evidence: Evidence) -> list[str]:
    """What is off, what would explain it, and what to check."""
    shown = [check.message for check in judgement.checks if check.verdict in OFF]
    if judgement.ruling is Ruling.KNOCK_ON:
        return [*shown, "That may follow from the same fault, so fix that first."]
    culprits = [symptom.culprits[0] for (symptom,) in judgement.options]
    if judgement.suspect:
        found = f"Only one fault fits every check on NOx: {nox_statement(culprits[0], evidence)}."
        return [*shown, found, judgement.suspect.next_step]
    subjects = listed([_to_check(culprit, evidence) for culprit in culprits])
    if culprits[0].kind is Kind.READS_ZERO:
        dead = f"Most likely {to_check(culprits[0], evidence.context)} is not measuring, since it never leaves zero."
        return [*shown, dead, f"Check, in this order: {subjects}."]
    if all(culprit.size is None for culprit in culprits):
        return [*shown, "The log cannot tell which instrument is off.", f"Check, in this order: {subjects}."]
    options = "; or ".join(nox_statement(culprit, evidence) for culprit in culprits)
    return [*shown, f"The log cannot tell which of these is true: {options}.", f"Check, in this order: {subjects}."]


def nox_evidence(culprit: Culprit, judgement: Judgement, evidence: Evidence) -> str:
    """What speaks for one of the judgement's causes."""
    shown = [check.message for check in judgement.checks if check.verdict in OFF]
    return " ".join([*shown, as_sentence(f"that is so if {nox_statement(culprit, evidence)}")])


def nox_statement(culprit: Culprit, evidence: Evidence) -> str:
    """What is wrong, as a clause."""
    if culprit.kind is Kind.CATALYST:
        return "the catalyst removes that NOx by itself"
    if culprit.kind is Kind.SWAP:
        return "the two benches have changed places"
    if culprit.kind is Kind.CONVERTER:
        weak = f"turns only about {100 * culprit.value:.0f} % of the NO2 into NO"
        if culprit.gain is None or culprit.size is None:
            return f"the NOx analyser's converter {weak}"
        return f"NOx reads {percent(culprit.size)} low, by its span or because its converter {weak}"
    clause = statement(culprit, evidence)
    return f"{clause}, and NO2 with it" if culprit.channels == ("no", "no2") else clause


def _to_check(culprit: Culprit, evidence: Evidence) -> str:
    if culprit.kind is Kind.CATALYST:
        return "whether the catalyst can remove that much NOx by itself"
    if culprit.kind is Kind.SWAP:
        return "whether the two benches have changed places"
    subject = to_check(culprit, evidence.context)
    return (
        f"{subject}'s converter{' and span' * (culprit.gain is not None)}"
        if culprit.kind is Kind.CONVERTER
        else subject
    )
