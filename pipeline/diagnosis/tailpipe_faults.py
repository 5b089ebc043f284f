"""What can be wrong with a second bench: whatever can be with the first, and what enters between the two.

Its CO2 and O2 are two more witnesses in every fit. So a leak in one line does not fit two benches that agree.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

from pipeline.core.arrays import Array
from pipeline.crosscheck.model.budget import ErrorBudget
from pipeline.crosscheck.model.rig import RigState
from pipeline.crosscheck.model.second_bench import for_tailpipe, with_more_fuel
from pipeline.diagnosis.faults import RARE_PENALTY, Error, possible_errors, sample_leak
from pipeline.diagnosis.judgement import Kind
from pipeline.diagnosis.settings import WrongSetting, possible_settings
from schemas.channels import SECOND_BENCH_GASES, tailpipe
from schemas.tables.causes import Cause

_ADDED_FUEL_AMOUNTS, _USUAL_ADDED_FUEL = (-0.01, 1.5), 0.2  # of the engine's; at light load, a doser can double it
_AT_TAILPIPE: dict[Cause | None, Cause | None] = {
    Cause.SAMPLE_LEAK: Cause.TAILPIPE_SAMPLE_LEAK,
    Cause.CO2_ANALYSER: Cause.TAILPIPE_CO2_ANALYSER,
    Cause.O2_ANALYSER: Cause.TAILPIPE_O2_ANALYSER,
    Cause.CO_ANALYSER: Cause.TAILPIPE_CO_ANALYSER,
    Cause.NH3_ANALYSER: Cause.TAILPIPE_NH3_ANALYSER,
    # These have one name for both benches, and their channels tell which is meant.
    **{cause: cause for cause in (Cause.CHILLER, Cause.BASIS, Cause.SWAPPED_COLUMNS, None)},
}


def tailpipe_witnesses(witnesses: Collection[str]) -> list[str]:
    """Those of these channels that are the second bench's, by their plain gases."""
    return [gas for gas in SECOND_BENCH_GASES if tailpipe(gas) in witnesses]


def tailpipe_errors(budget: ErrorBudget, witnesses: Collection[str]) -> Iterator[Error]:
    """The errors that set the two benches apart, and that `possible_errors` does not give."""
    rig = budget.rig
    if rig.has_tailpipe_mixture and not rig.has_flows:
        # The air flow comes from the first bench, so that bench's leak shows only in what is set against it.
        yield replace(sample_leak(rig), is_between_benches=True)
    if not (gases := tailpipe_witnesses(witnesses)):
        return
    for error in possible_errors(replace(budget, rig=rig.tailpipe, unmeasured=()), gases):
        if not _is_of_bench(error.cause, error.channels):
            continue
        own = replace(error, undo=for_tailpipe(error.undo), is_between_benches=True)
        yield replace(own, cause=_AT_TAILPIPE[error.cause], channels=tuple(map(tailpipe, error.channels)))
        if error.kind is Kind.CONDENSATION:
            yield from _in_both_samples(own, budget, witnesses)
    for burnt in (with_more_fuel, _without_soot):
        undo, amounts = for_tailpipe(burnt), _ADDED_FUEL_AMOUNTS
        yield Error(Kind.ADDED_FUEL, None, (), undo, amounts, _USUAL_ADDED_FUEL, RARE_PENALTY, is_between_benches=True)


def _without_soot(rig: RigState, share: Array) -> RigState:
    """Soot is carbon alone, so it takes as much O2 as it adds CO2. `share` is of the engine's own CO2."""
    water, exhaust = rig.analysers.residual_water, rig.exhaust
    signs = {gas: sign for gas, sign in (("co2", -1), ("o2", 1)) if gas in water}
    return rig.reading(
        **{gas: rig.readings[gas] + sign * share * exhaust.reading("co2", water[gas]) for gas, sign in signs.items()}
    )


def _in_both_samples(at_tailpipe: Error, budget: ErrorBudget, witnesses: Collection[str]) -> Iterator[Error]:
    """Water that a cold pipe keeps ahead of the first bench is missing at the second too."""

    def undo(first: Error, rig: RigState, amount: Array) -> RigState:
        return at_tailpipe.undo(first.undo(rig, amount), amount)

    for first in (error for error in possible_errors(budget, witnesses) if error.kind is at_tailpipe.kind):
        channels = (*first.channels, *map(tailpipe, at_tailpipe.channels))
        yield replace(first, channels=channels, undo=partial(undo, first))


def tailpipe_settings(rig: RigState, witnesses: Collection[str]) -> Iterator[WrongSetting]:
    """The second bench's wrong bases and swapped columns."""
    if not (gases := tailpipe_witnesses(witnesses)):
        return
    for setting in possible_settings(rig.tailpipe, gases):
        culprit = setting.culprit
        if _is_of_bench(culprit.cause, culprit.channels):
            culprit = replace(culprit, channels=tuple(map(tailpipe, culprit.channels)))
            yield WrongSetting(partial(_undo_at_tailpipe, setting), setting.penalty, culprit)


def _undo_at_tailpipe(setting: WrongSetting, rig: RigState) -> RigState:
    return replace(rig, tailpipe_changes=(*rig.tailpipe_changes, setting.undo))


def _is_of_bench(cause: Cause | None, channels: Collection[str]) -> bool:
    return cause in _AT_TAILPIPE and bool(channels) and set(channels) <= set(SECOND_BENCH_GASES)
