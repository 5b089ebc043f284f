"""The odds of each cause, from how the two meters moved while the lambda ratio did.

For each meter, the logs' departures d from its map, in the order of time, are taken as

    d = level + sign * ratio + scatter + wander + the map's error [+ a step, from the log at which the engine changed]

`ratio` is each log's departure in lambda ratio, and zero in the baseline. `sign` is -1 for a faulty air meter, +1 for a
faulty fuel meter and 0 for a sound one. The rest is normal, so each account of the logs has a likelihood. An account
names the present cause, and may add that another cause came before it, and that the engine changed at some log.
The odds of a cause are the sum over its accounts, and over the size of the scatter (Bayesian model averaging).

An engine that changes moves its maps while the ratio stays. So its time tells it from a fault, and not its size.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Array
from pipeline.history.maps import AIR, FUEL, RATIO, Departures
from schemas.tables.causes import Cause

# How each cause moves the air and the fuel when it makes the exhaust look leaner than the meters.
SIGNS = {Cause.AIR_METER: (-1, 0), Cause.FUEL_METER: (0, 1), Cause.SAMPLE_LEAK: (0, 0)}
_METERS = (AIR, FUEL)
CLEAR_CHANCE = 0.9

# An engine's breathing and efficiency scatter from log to log by 0.8 %, give or take a factor of two.
_USUAL_SCATTER, _SCATTER_LOG_SIGMA = 0.008, np.log(2.0)
_SCATTERS = _USUAL_SCATTER * 1.6 ** np.arange(-2.0, 5.0)
_WANDER = 0.0015  # for each log, as the seasons and wear move an engine
_CHANGE_CHANCE = 0.04  # that the engine was changed before any one log
_CHANGE_SIGMA = 0.05  # of such a change in either map
_CHANGED_SCATTER = 0.01  # a change also bends the map, so each later programme departs by an amount of its own
_OTHER_CAUSE_CHANCE = 0.002  # that a faulty log has another cause than the log before it


@dataclass(frozen=True)
class Odds:
    """What the series of logs says. Arrays of two hold the air and the fuel."""

    chances: dict[Cause, float]  # they add up to 1
    began_at: int  # in the likeliest account, the first log after the baseline that has the present cause
    changed_at: int | None  # the first log of a changed engine, if a change is clear
    moves: Array  # of each meter at the last log's ratio, by least squares under that account
    scatters: Array  # the usual departure of a sound log


@dataclass(frozen=True)
class _Account:
    cause: Cause
    began_at: int
    log_prior: float
    expected: Array  # departures, shaped (meter, log)


def weigh(found: Departures, baseline_count: int) -> Odds:
    """The odds for the last of the logs, of which the first `baseline_count` are sound."""
    count = found.sizes.shape[1]
    ratio = np.where(np.arange(count) < baseline_count, 0.0, found.sizes[RATIO])
    accounts = _accounts(ratio, baseline_count)
    covariances = [_covariances(found.covariances[meter]) for meter in _METERS]
    # Each is shaped (scatter, change, account). Change 0 is none.
    by_meter = [
        _log_likelihoods(found.sizes[meter] - np.array([each.expected[side] for each in accounts]), covariances[side])
        for side, meter in enumerate(_METERS)
    ]
    air, fuel = (np.logaddexp.reduce(each) for each in by_meter)
    # A change may move the air, the fuel or both.
    changed = np.logaddexp.reduce([air + fuel[0], air[0] + fuel, air + fuel]) + np.log(_CHANGE_CHANCE / 3)
    log_chances = np.vstack([air[0] + fuel[0], changed[1:]]) + [account.log_prior for account in accounts]
    chances = np.exp(log_chances - np.logaddexp.reduce(log_chances, axis=None))

    by_cause = {cause: float(chances[:, [each.cause is cause for each in accounts]].sum()) for cause in SIGNS}
    best = int(chances.sum(axis=0).argmax())
    is_changed = chances[1:].sum() >= CLEAR_CHANCE
    change = 1 + int(chances[1:, best].argmax()) if is_changed else 0
    moves, scatters = [], []
    for side, meter in enumerate(_METERS):
        has_moved = (air, fuel)[side][change, best] > (air, fuel)[side][0, best]
        own_change = change if has_moved else 0
        of_scatters = by_meter[side][:, own_change, best]
        scatter = int(of_scatters.argmax())
        moves.append(_move(found.sizes[meter], ratio, accounts[best].began_at, covariances[side][scatter, own_change]))
        scatters.append(np.average(_SCATTERS, weights=np.exp(of_scatters - of_scatters[scatter])))
    return Odds(by_cause, accounts[best].began_at, change or None, np.array(moves), np.array(scatters))


def _accounts(ratio: Array, baseline_count: int) -> list[_Account]:
    signs = {cause: np.array(pair)[:, None] for cause, pair in SIGNS.items()}
    accounts = [_Account(cause, baseline_count, 0.0, signs[cause] * ratio) for cause in SIGNS]
    for began_at in range(baseline_count + 1, ratio.size):
        is_present = np.arange(ratio.size) >= began_at
        for cause in SIGNS:
            accounts += [
                _Account(
                    cause, began_at, np.log(_OTHER_CAUSE_CHANCE), np.where(is_present, signs[cause], other) * ratio
                )
                for before, other in signs.items()
                if before is not cause
            ]
    return accounts


def _covariances(of_map: Array) -> Array:
    """Shaped (scatter, change, log, log), for no change and then a change at each log but the first."""
    position = np.arange(len(of_map))
    is_changed = (position >= position[:, None]) & (position[:, None] > 0)
    of_change = _CHANGE_SIGMA**2 + _CHANGED_SCATTER**2 * np.eye(position.size)
    of_changes = is_changed[:, :, None] * of_change * is_changed[:, None, :]
    of_level = 1.0 + _WANDER**2 * np.minimum.outer(position, position)  # the 1 leaves the level free
    covariances: Array = (
        np.multiply.outer(_SCATTERS**2, np.eye(position.size))[:, None] + of_changes + of_level + of_map
    )
    return covariances


def _log_likelihoods(residuals: Array, covariances: Array) -> Array:
    """Of residuals shaped (account, log), each times the prior of its scatter, up to a common factor."""
    misfits = (residuals @ np.linalg.inv(covariances) * residuals).sum(axis=-1)
    of_scatter = np.square(np.log(_SCATTERS / _USUAL_SCATTER) / _SCATTER_LOG_SIGMA)
    costs: Array = misfits + (np.linalg.slogdet(covariances)[1] + of_scatter[:, None])[..., None]
    return -costs / 2


def _move(sizes: Array, ratio: Array, began_at: int, covariance: Array) -> float:
    """Generalised least squares of a meter's departures on the ratio, apart for the logs before the present cause."""
    is_present = np.arange(ratio.size) >= began_at
    design = np.column_stack([ratio * is_present, ratio * ~is_present])
    weighted = np.linalg.solve(covariance, design).T
    return float(np.linalg.lstsq(weighted @ design, weighted @ sizes)[0][0] * ratio[-1])
