"""What a diagnosis means for the test: which results are in doubt, by how much, and what would undo the fault.

`rescue_spoilt` knows which channels and results each cause spoils, and `rescue_override` writes the configuration.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from pipeline.context.cell import Cell, Span
from pipeline.context.doubt import Doubt
from pipeline.crosscheck.assess import Assessment
from pipeline.diagnosis.conclude import LogDiagnosis
from pipeline.diagnosis.judgement import Culprit, Judgement
from pipeline.diagnosis.rescue_override import override_for
from pipeline.diagnosis.rescue_spoilt import doubts_of, spoilt_sentence
from pipeline.points.doubtful.marking import Marked
from schemas.record import IfPlaced
from schemas.tables.causes import CauseRow


@dataclass(frozen=True)
class Rescue:
    """What is added to a log's diagnosis."""

    message: str | None  # the diagnosis, and then what a named fault spoils
    causes: list[CauseRow]  # with their overrides
    marked: Marked
    if_placed: dict[str, IfPlaced]


def rescue(
    diagnosed: LogDiagnosis,
    assessment: Assessment,
    cell: Cell,
    source: str,
    span: Span | None,
    mark: Callable[[list[Doubt]], Marked],
) -> Rescue:
    """`mark` gives the results that are in doubt once these doubts are added to the log's others."""
    judgement, checks, context = diagnosed.judgement, assessment.checks, assessment.evidence.context
    causes = [
        row.model_copy(update={"correction": override_for(culprit, assessment.evidence, cell, source, span)})
        for row, culprit in zip(diagnosed.causes, judgement.culprits, strict=True)
    ]
    sentences = [diagnosed.conclusion.diagnosis_message, *(spoilt_sentence(own, context) for own in _named(judgement))]
    possible = list(dict.fromkeys(culprit for symptom in judgement.symptoms() for culprit in symptom.culprits))

    # A record never changes, so it holds what each answer of the engine's history would make of the log.
    rivals = next(judgement.symptoms()).culprits if diagnosed.open_question else ()
    others = [culprit for culprit in possible if culprit.cause not in {rival.cause for rival in rivals}]
    if_placed = {}
    for rival in rivals:
        marked = mark(doubts_of([rival, *others], checks, context))
        if_placed[str(rival.cause)] = _if_placed(spoilt_sentence(rival, context), marked)
    return Rescue(
        " ".join(filter(None, sentences)) or None, causes, mark(doubts_of(possible, checks, context)), if_placed
    )


def _named(judgement: Judgement) -> list[Culprit]:
    """The faults that the judgement states as certain."""
    certain = [symptom for symptom in judgement.shared if len(symptom.culprits) == 1] if judgement.suspect else []
    return [symptom.culprits[0] for symptom in certain] + (_named(judgement.besides) if judgement.besides else [])


def _if_placed(spoilt: str, marked: Marked) -> IfPlaced:
    positions = defaultdict(list)
    for position, names in enumerate(marked.of_points):
        if names:
            positions[names].append(position)
    return IfPlaced(spoilt=spoilt, doubtful=marked.of_log, doubtful_points=positions)
