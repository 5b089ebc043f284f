"""The second bench in the forward model: what is not measured at the tailpipe.

`RigState.tailpipe` is the rig as that bench sees it, so all that is declared for the first bench serves the second.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.context.fuel_streams import holds_carbon
from pipeline.core.analysers.readings import WET
from pipeline.core.arrays import Array
from pipeline.crosscheck.model.rig import RigState
from pipeline.crosscheck.model.unmeasured import AMMONIA_SLIP, HYDROGEN_SLIP, Unmeasured, unmeasured_of
from schemas.channels import SECOND_BENCH_GASES, tailpipe

Change = Callable[[RigState, Array], RigState]

_MISSING_CHANNEL = re.compile(rf"(?<=no `)(?=(?:{'|'.join(SECOND_BENCH_GASES)})`)")
_MORE_H2_PER_CO = (-0.35, 0.65)  # an engine leaves a third as much H2 as CO, and a catalyst from none to as much
_OTHER_REACTIONS = 0.005  # of the mixture: ammonia that forms, and soot or fuel that is held back or given up
_H2_SCATTER = 0.5  # it follows the catalyst's temperature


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
    for most in (_OTHER_REACTIONS, -_OTHER_REACTIONS):
        yield Unmeasured("what else the catalyst makes or holds", for_tailpipe(partial(_allow_burning, most)))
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
