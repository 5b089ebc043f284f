"""Decides by how much to move a companion's readings, and says so."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.context.cell import HOUR_S, NEAR_S
from pipeline.core import Fuel, stoichiometric_afr
from pipeline.core.arrays import Array
from pipeline.ingest.channels.meters import METER_INPUTS
from pipeline.ingest.companions.offset import Trace, find_offset_s
from pipeline.ingest.companions.readings import FileReadings, merged
from schemas.channels import CHANNELS, tailpipe
from schemas.config.cell import Companion

TIME_S = "time_s"
# The rough shape of each against the equivalence ratio, which is all that a correlation needs. The best comes first.
_WITH_RICHNESS: dict[str, Callable[[Array], Array]] = {
    "co2": lambda richness: 1 - np.abs(1 - richness),
    "o2": lambda richness: np.maximum(1 - richness, 0),
    "lambda_sensor": lambda richness: -richness,
    "h2o": lambda richness: np.minimum(richness, 1),
    "co": lambda richness: np.maximum(richness - 1, 0),
}
_WITH_LOAD = ("nox", "no", "nox_sensor")
_PAST_A_CATALYST = ("co2", "o2")  # These keep their shape on the way to the second bench.
LEADING_CHANNELS = ("air_flow", "fuel_flow", "fuel_mass", "fuel_total", *METER_INPUTS, *_WITH_RICHNESS)


@dataclass(frozen=True)
class ClockOffset:
    """How far a companion's clock is ahead, and how that is known."""

    offset_s: float
    sentence: str
    is_doubtful: bool = False
    is_estimated: bool = False  # from the signals, which another run of the same cycle would match too


def _pairs(log: dict[str, Array], own: set[str], fuel: Fuel) -> Iterator[tuple[str, Array]]:
    """Each of the companion's channels that should have the shape of a signal in the log, with that signal."""
    yield from ((name, log[name]) for name in _WITH_RICHNESS if name in own and name in log)
    if (load := log.get("fuel_flow")) is None:
        return
    with np.errstate(all="ignore"):
        # Without an air meter, a lean engine's mixture still follows its fuel flow.
        richness = load * (
            stoichiometric_afr(fuel) / log["air_flow"] if "air_flow" in log else 1 / np.fmax.reduce(load)
        )
    yield from ((name, shape(richness)) for name, shape in _WITH_RICHNESS.items() if name in own)
    yield from ((tailpipe(gas), _WITH_RICHNESS[gas](richness)) for gas in _PAST_A_CATALYST if tailpipe(gas) in own)
    yield from ((name, load) for name in _WITH_LOAD if name in own)


def clock_offset(
    companion: Companion, files: list[FileReadings], fuel: Fuel, log_signals: Callable[[], dict[str, Array]]
) -> ClockOffset | None:
    """None when the signals show that the files do not belong to the log as the clocks stand, nor at any one offset."""
    if companion.clock_offset_s is not None:
        return ClockOffset(companion.clock_offset_s, f"Its clock is set to be {_spoken(companion.clock_offset_s)}.")
    log, could_compare = log_signals(), False
    for name, signal in _pairs(log, {name for readings in files for name in readings.values}, fuel):
        whole = merged(files, name)
        times_s, values = whole.times_s, whole.values
        low, high = CHANNELS[name].limits
        own = Trace.of(times_s, np.where((values >= low) & (values <= high), values, np.nan), np.inf)
        if own is None or (leading := Trace.of(log[TIME_S], signal)) is None:
            continue
        # NOx need not follow the load, nor CO a lean mixture, so they can find an offset but not rule one out.
        could_compare |= name not in (*_WITH_LOAD, "co")
        if (lag_s := find_offset_s(leading, own)) is None:
            continue
        delay_s = companion.channel(name).delay_s
        offset_s = lag_s - (delay_s or 0.0)
        sentence = f"By {name}, its clock is {_spoken(offset_s)}" + (
            ", with the analyser's delay." if delay_s is None else "."
        )
        if is_far := abs(offset_s) > NEAR_S:
            sentence += (
                " That suggests a wrong zone, but another run of the same cycle would match too. If it is the zone, "
                "set the companion's `timezone`."
            )
        return ClockOffset(offset_s, sentence, is_far, is_estimated=True)
    sentence = "The signals cannot show whether its clock is right, so it was taken to be. Set `clock_offset`."
    return None if could_compare else ClockOffset(0.0, sentence, is_doubtful=True)


def _spoken(offset_s: float) -> str:
    hours = f" ({abs(offset_s) / HOUR_S:.1f} h)" if abs(offset_s) > NEAR_S else ""
    return f"{abs(offset_s):.1f} s{hours} {'ahead' if offset_s >= 0 else 'behind'}"
