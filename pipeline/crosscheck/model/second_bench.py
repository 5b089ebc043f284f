"""The second bench in the forward model: its readings at the points, and what is not measured at the tailpipe.

`RigState.tailpipe` is the rig as that bench sees it, so all that is declared for the first bench serves the second.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.context.benches import at_tailpipe
from pipeline.context.fuel_streams import holds_carbon
from pipeline.core.analysers.readings import WET
from pipeline.core.arrays import Array, Mask
from pipeline.crosscheck.model.instants import reading_instants
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.model.rig import RigState
from pipeline.crosscheck.model.series import Series
from pipeline.crosscheck.model.unmeasured import AMMONIA_SLIP, HYDROGEN_SLIP, Unmeasured, unmeasured_of
from pipeline.crosscheck.model.windows import cut_windows
from pipeline.points.steady import runs
from pipeline.timeseries.bins import span_sums
from pipeline.timeseries.thinned import Arrays
from schemas.channels import SECOND_BENCH_GASES, tailpipe

Change = Callable[[RigState, Array], RigState]

_MISSING_CHANNEL = re.compile(rf"(?<=no `)(?=(?:{'|'.join(SECOND_BENCH_GASES)})`)")
_MORE_H2_PER_CO = (-0.35, 0.65)  # an engine leaves a third as much H2 as CO, and a catalyst from none to as much
_H2_SCATTER = 0.5  # it follows the catalyst's temperature
_STORED_OXYGEN = 0.003  # in mol/mol over a window: half a second of air in half a minute
_MAX_BLANK_S = 3.0  # the windows bridge a shorter run of blanks


def for_tailpipe(change: Change) -> Change:
    """The same change, made to the second bench alone."""

    def changed(rig: RigState, amount: Array) -> RigState:
        return replace(rig, tailpipe_changes=(*rig.tailpipe_changes, lambda seen: change(seen, amount)))

    return changed


def with_more_fuel(rig: RigState, share: Array) -> RigState:
    """The rig with a mixture that is richer by this share."""
    return rig.reading(air=rig.readings["air"] / (1 + share))


def unmeasured_at_tailpipe(rig: RigState, at_first_bench: Sequence[Unmeasured]) -> Iterator[Unmeasured]:
    """What the second bench adds to those effects."""
    if not rig.has_tailpipe_mixture:
        return
    for effect in unmeasured_of(rig.tailpipe):
        if not effect.is_of_intake:
            phrase = _MISSING_CHANNEL.sub(tailpipe(""), effect.phrase)
            yield replace(effect, phrase=phrase, allow=for_tailpipe(effect.allow))
        elif all(effect.phrase != other.phrase for other in at_first_bench):
            yield effect
    for fuel in (stream.fuel for stream in rig.context.streams if not holds_carbon(stream.fuel)):
        most = AMMONIA_SLIP if np.any(fuel.nitrogen_mol_kg) else HYDROGEN_SLIP
        yield Unmeasured("slip that the catalyst burns", for_tailpipe(partial(_allow_burning, most)))
    if "co" in rig.context.tailpipe and rig.analysers.ignition.kind == "spark":
        for most in _MORE_H2_PER_CO:
            allow = for_tailpipe(partial(_allow_hydrogen, most))
            yield Unmeasured("H2 that the catalyst makes or burns", allow, scatter=_H2_SCATTER)


def _allow_burning(most: float, rig: RigState, share: Array) -> RigState:
    return with_more_fuel(rig, most * share)


def _allow_hydrogen(most: float, rig: RigState, share: Array) -> RigState:
    """Each mole of H2 that the balance takes for water leaves half a mole of O2, and adds that much to the wet gas."""
    h2, changed = most * share * np.nan_to_num(rig.readings["co"]), {}
    for gas in (gas for gas in ("co2", "co", "o2") if gas in rig.analysers):
        growth = 0.5 if rig.analysers.residual_water[gas] == WET else 1.5
        changed[gas] = (rig.readings[gas] - 0.5 * h2 * (gas == "o2")) * (1 + growth * h2)
    return rig.reading(**changed)


def with_second_bench(points: Points, series: Series, delays_s: Mapping[str, float], *, is_slow: bool) -> Points:
    """The points with the second bench's means, which are NaN where it cannot be compared.

    `is_slow` says that the first bench is read only now and then. Two benches then share no instant, nor if the second
    one is.
    """
    seen = Series(series.context.at_tailpipe, at_tailpipe(series.columns))
    bench = seen.context.analysers
    if not points or bench.key_gas is None:
        return points
    names = {f"x_{gas}_measured": f"x_{tailpipe(gas)}_measured" for gas in bench.residual_water}
    blank = points.with_means(**dict.fromkeys(names.values(), np.full(len(points), np.nan)))
    if is_slow or any(reading_instants(seen, gas) is not None for gas in ("co2", "o2") if gas in bench):
        return blank
    if points.is_steady:
        return points
    whole = points.select(~_has_blanks(seen, points))
    own = cut_windows(seen, bench.key_gas, delays_s, whole).points
    is_known = np.isin(points.first_row, own.first_row)

    def placed(by_column: Arrays) -> Arrays:
        columns = {name: np.full(len(points), np.nan) for plain, name in names.items() if plain in by_column}
        for plain in names.keys() & by_column.keys():
            columns[names[plain]][is_known] = by_column[plain]
        return columns

    errors, doubts = (
        placed(_with_storage(by_column, own, bench)) for by_column in (own.standard_errors, own.lag_doubts)
    )
    return replace(
        blank.with_means(**placed(own.means)),
        standard_errors=points.standard_errors | errors,
        lag_doubts=points.lag_doubts | doubts,
    )


def _with_storage(doubts: Arrays, windows: Points, bench: AnalyserSet) -> Arrays:
    """A three-way catalyst fills with oxygen in a fuel cut, and spends it in the next rich spell on burning CO."""
    if bench.ignition.kind != "spark":
        return doubts
    stored = np.full(len(windows), _STORED_OXYGEN)
    return doubts | {"x_o2_measured": np.hypot(doubts.get("x_o2_measured", 0.0), stored)}


def _has_blanks(series: Series, points: Points) -> Mask:
    """Masses balance only over the same instants."""
    columns, has_blanks = series.columns, np.zeros(len(points), np.bool_)
    for gas in (gas for gas in ("co2", "o2") if gas in series.context.analysers):
        starts, stops = runs(np.isnan(columns[f"x_{gas}_measured"]), series.breaks)
        is_long = span_sums(columns["duration_s"], starts, stops) > _MAX_BLANK_S
        first, last = columns["first_row"][starts[is_long], None], columns["last_row"][stops[is_long] - 1, None]
        has_blanks |= ((first <= points.last_row) & (last >= points.first_row)).any(axis=0)
    return has_blanks
