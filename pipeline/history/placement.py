"""Places a wrong air-fuel ratio on the air meter, the fuel meter or the sample line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.crosscheck.comparison import FAIL_SIGMAS
from pipeline.history.maps import Departure, departure
from schemas.record import EnginePoints, Results
from schemas.tables.causes import Cause, CauseRow
from schemas.text import percent

# How each fault moves the lambda ratio, the air and the fuel when it makes the exhaust look leaner than the meters.
_SIGNATURES = {Cause.AIR_METER: (1, -1, 0), Cause.FUEL_METER: (1, 0, 1), Cause.SAMPLE_LEAK: (1, 0, 0)}
_CLEAR_COST = 4.4  # odds of 9 to 1
_READINGS = {
    Cause.AIR_METER: "That points to the air meter, unless the engine's breathing has changed.",
    Cause.FUEL_METER: "That points to the fuel meter, unless the engine's efficiency has changed.",
    Cause.SAMPLE_LEAK: "Both meters match the engine, which points to the sample line.",
}


@dataclass(frozen=True)
class Placement:
    """A log's diagnosis in the light of the engine's history."""

    suspect: str | None
    message: str
    causes: list[CauseRow]


def place(results: Results, earlier: Sequence[EnginePoints]) -> Placement | None:
    """What the earlier sound logs add to this one's open question; None when they cannot be compared with it."""
    if results.engine_points is None or (found := departure(results.engine_points, earlier)) is None:
        return None
    _, air, fuel = np.expm1(found.sizes).tolist()
    evidence = (
        f"Against {found.log_count} earlier logs at the same speed and torque, the air meter reads {_more(air)} "
        f"and the fuel meter {_more(fuel)} (usual scatter {percent(found.sigmas[1])} and {percent(found.sigmas[2])})."
    )
    suspect = _clear_cause(found, [Cause(cause.cause) for cause in results.causes if cause.cause in _SIGNATURES])
    causes = [
        cause.model_copy(update={"rank": rank, "evidence": f"{cause.evidence} {evidence}"})
        for rank, cause in enumerate(sorted(results.causes, key=lambda cause: cause.cause != suspect), 1)
    ]
    if suspect is None:
        return Placement(None, f"{results.conclusion.diagnosis_message} {evidence} That does not settle it.", causes)
    message = f"{results.open_question} {evidence} {_READINGS[suspect]} {suspect.next_step}"
    return Placement(suspect.value, message, causes)


def _clear_cause(found: Departure, possible: list[Cause]) -> Cause | None:
    sigmas = found.sizes / found.sigmas
    # If the exhaust was off like this in the earlier logs too, they hold the same fault and cannot place it.
    if abs(sigmas[0]) < FAIL_SIGMAS:
        return None
    costs = {}
    for cause, signature in _SIGNATURES.items():
        direction = np.array(signature) / found.sigmas
        costs[cause] = float(sigmas @ sigmas - (sigmas @ direction) ** 2 / (direction @ direction))
    best = min(possible, key=costs.__getitem__)
    # A cause that the log itself rules out still counts as a rival: if it fits better, the engine has changed.
    is_ahead = all(cost >= costs[best] + _CLEAR_COST for cause, cost in costs.items() if cause != best)
    return best if is_ahead and costs[best] <= FAIL_SIGMAS**2 else None


def _more(change: float) -> str:
    return f"{percent(change)} {'more' if change >= 0 else 'less'}"
