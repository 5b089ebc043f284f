"""Places a wrong air-fuel ratio on the air meter, the fuel meter or the sample line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from pipeline.history.maps import RATIO, EngineMaps
from pipeline.history.odds import CLEAR_CHANCE, Odds, weigh
from schemas.record import EnginePoints, Results
from schemas.tables.causes import Cause, CauseRow
from schemas.text import counted, percent

MIN_LOGS = 3  # fewer show nothing of how the engine scatters
# A ratio that has moved by less was off like this in the earlier logs too, which then hold the same fault.
_MIN_RATIO_MOVE = 0.025
_READINGS = {
    Cause.AIR_METER: "That points to the air meter, unless the volumetric efficiency changed at the same time.",
    Cause.FUEL_METER: "That points to the fuel meter, unless the engine's efficiency changed at the same time.",
    Cause.SAMPLE_LEAK: "Both meters match the engine, which points to the sample line.",
}


@dataclass(frozen=True)
class EarlierLog:
    """A log as the history sees it."""

    log_id: str
    start: datetime
    points: EnginePoints


@dataclass(frozen=True)
class Placement:
    """A log's diagnosis in the light of the engine's history."""

    suspect: str | None
    message: str
    causes: list[CauseRow]
    baseline_ids: list[str]  # the sound logs that gave the maps
    doubtful: str | None
    doubtful_points: list[str | None]  # one for each of the log's points


@dataclass(frozen=True)
class _Comparison:
    """A log against the engine's earlier ones."""

    baseline: Sequence[EarlierLog]
    odds: Odds
    ratio_move: float
    pooled_count: int  # the earlier logs that show the present fault too
    changed_on: datetime | None  # the start of the first log of a changed engine


def place(
    results: Results, own: EarlierLog, baseline: Sequence[EarlierLog], pooled: Sequence[EarlierLog]
) -> Placement | None:
    """What the earlier logs add to this one's open question; None when they cannot be compared with it.

    `baseline` are the sound logs, and `pooled` those since then that drift, warn or fail as this one does.
    """
    found = _compare(own, baseline, pooled)
    if found is None:
        return None
    suspect = _clear_cause(found, {cause.cause for cause in results.causes})
    evidence = _evidence(found, ZoneInfo(results.recipe.timezone))
    causes = [
        cause.model_copy(update={"rank": rank, "evidence": f"{cause.evidence} {evidence}"})
        for rank, cause in enumerate(sorted(results.causes, key=lambda cause: cause.cause != suspect), 1)
    ]
    if suspect is None:
        sentences = [results.conclusion.diagnosis_message, evidence, "That does not settle it."]
    else:
        spoilt = placed.spoilt if (placed := results.if_placed.get(suspect)) else None  # an older record has none
        sentences = [results.open_question, evidence, _READINGS[suspect], suspect.next_step, spoilt]
    narrowed = results.narrowed_to(suspect)
    return Placement(
        suspect=None if suspect is None else suspect.value,
        message=" ".join(filter(None, sentences)),
        causes=causes,
        baseline_ids=[log.log_id for log in found.baseline],
        doubtful=narrowed.conclusion.doubtful,
        doubtful_points=narrowed.doubtful_points or [None] * len(results.points.get("point", ())),
    )


def _compare(own: EarlierLog, baseline: Sequence[EarlierLog], pooled: Sequence[EarlierLog]) -> _Comparison | None:
    if len(baseline) < MIN_LOGS:
        return None
    maps = EngineMaps([log.points for log in baseline])
    if not maps.covers(own.points):
        return None
    logs = [*baseline, *(log for log in pooled if maps.covers(log.points)), own]
    departures = maps.departures([log.points for log in logs])
    odds = weigh(departures, len(baseline))
    changed_on = None if odds.changed_at is None else logs[odds.changed_at].start
    # The maps start anew, if the changed engine has enough sound logs of its own.
    if odds.changed_at and (anew := _compare(own, baseline[odds.changed_at :], pooled)):
        return replace(anew, changed_on=anew.changed_on or changed_on)
    return _Comparison(baseline, odds, float(departures.sizes[RATIO, -1]), len(logs) - 1 - odds.began_at, changed_on)


def _clear_cause(found: _Comparison, possible: set[str]) -> Cause | None:
    """A cause that the log itself rules out still counts as a rival: if it fits better, the engine has changed."""
    chances = found.odds.chances
    best = max(chances, key=chances.__getitem__)
    is_clear = chances[best] >= CLEAR_CHANCE and abs(found.ratio_move) >= _MIN_RATIO_MOVE
    return best if is_clear and best in possible else None


def _evidence(found: _Comparison, zone: ZoneInfo) -> str:
    air, fuel = np.expm1(found.odds.moves).tolist()
    air_scatter, fuel_scatter = found.odds.scatters.tolist()
    sentences = [
        f"Against {len(found.baseline)} earlier logs at the same speed and torque, the air meter reads {_more(air)} "
        f"and the fuel meter {_more(fuel)} (usual scatter {percent(air_scatter)} and {percent(fuel_scatter)})."
    ]
    if found.pooled_count:
        sentences.append(f"That includes {counted(found.pooled_count, 'more log')} in which the error had begun.")
    if found.changed_on:
        day = f"{found.changed_on.astimezone(zone):%Y-%m-%d}"
        sentences.append(f"The engine itself seems to have changed on about {day}, which is allowed for.")
    return " ".join(sentences)


def _more(change: float) -> str:
    return f"{percent(change)} {'more' if change > 0 else 'less'}" if round(change, 3) else "the same"
