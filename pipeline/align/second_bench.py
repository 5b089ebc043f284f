"""What is special about timing a second bench: the long way to it, and the catalyst on that way."""

from dataclasses import replace

import numpy as np

from pipeline.align.correlation import (
    GRID_S,
    DelayMatch,
    best_match,
    changes_of,
    moved_back,
    needed_correlation,
    varies,
)
from pipeline.core.arrays import Array, quiet
from schemas.channels import TAILPIPE_GASES, tailpipe

_SAME_LINE_S = 5.0  # the analysers on one sample line respond within this of each other
_CLOSE_CORRELATION = 0.9
_VOLUMES_S = (0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)  # each as the time that the mean flow takes to pass it
_LEAST_FLOW = 0.01  # of the mean; it keeps the gas moving through a stop or a gap
_MAJOR_GASES = ("co2", "o2")


@quiet
def under_load(
    match: DelayMatch, references: list[Array], reading: Array, sign: int, series: dict[str, Array]
) -> DelayMatch:
    """The match whose delay holds where the masses are emitted. `reading` holds changes, and `references` levels.

    The aftertreatment has a volume, so gas takes seconds longer to pass it in a fuel cut than under load. The cuts make
    the largest changes, and would set the delay. So the references are passed through each of some volumes as a plug,

        delay(t) = the line's delay + volume / flow(t)

    and the pair that fits best is taken at the mean flow by mass, which is sum(flow^2) / sum(flow).
    """
    flow = next((series[name] for name in ("air_flow", "exhaust_flow") if name in series), None)
    if flow is None or not np.nanmean(flow) > 0:
        return match
    flow = np.fmax(flow / np.nanmean(flow), _LEAST_FLOW)
    passed_s, best = np.cumsum(flow) * GRID_S, match
    for volume_s in _VOLUMES_S:
        arriving = [changes_of(np.interp(passed_s - volume_s, passed_s, reference)) for reference in references]
        own = best_match(arriving, reading, sign)
        if own and own.delay_s >= 0 and own.correlation > best.correlation:
            transit_s = volume_s * float(flow.sum() / (flow @ flow))
            best = replace(own, delay_s=own.delay_s + transit_s, delays_s=own.delays_s + transit_s)
    return best


@quiet
def first_bench_matches(
    channels: list[str], series: dict[str, Array], delays_s: dict[str, float]
) -> dict[str, DelayMatch]:
    """The second bench's CO2 and O2 against the first one's aligned readings, for where the flows do not show them."""
    matches = {}
    for gas in (gas for gas in _MAJOR_GASES if tailpipe(gas) in channels and gas in delays_s and gas in series):
        reference, reading = moved_back(series[gas], delays_s[gas]), changes_of(series[tailpipe(gas)])
        match = best_match([changes_of(reference)], reading, 1) if varies(reference) else None
        if match and match.correlation >= needed_correlation(reading):
            matches[tailpipe(gas)] = under_load(match, [reference], reading, 1, series)
    return matches


def is_catalysts_lag(channel: str, matches: dict[str, DelayMatch]) -> bool:
    """A catalyst stores and releases, so a pollutant's loose and late match with the load is no delay."""
    leader = matches.get(tailpipe("co2")) or matches.get(tailpipe("o2"))
    if leader is None or channel not in TAILPIPE_GASES or channel in map(tailpipe, _MAJOR_GASES):
        return False
    own = matches[channel]
    return abs(own.delay_s - leader.delay_s) > _SAME_LINE_S and own.correlation < _CLOSE_CORRELATION
