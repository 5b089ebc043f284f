"""The faults that have no size, since a setting is simply another one: a basis, the fuel, a column, a unit."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pipeline.core import FUELS, stoichiometric_afr
from pipeline.core.analysers.readings import DRY, WET
from pipeline.core.arrays import Values
from pipeline.crosscheck.model.rig import MAJOR_GASES, RigState
from pipeline.crosscheck.model.unmeasured import CHILLER_WATER
from pipeline.diagnosis.judgement import Culprit, Kind
from schemas.tables.causes import Cause

# -2 ln of the odds. A wrong basis is the commonest slip of all, though less so for one gas of a bench.
_BASIS_PENALTY, _ONE_BASIS_PENALTY, _SLIP_PENALTY, _RARE_PENALTY = 2.0, 4.0, 6.0, 8.0
# What one tank may hold in place of another. Another H/C cannot imitate these, so each is tried by name.
_SPARK_LIQUIDS, _DIESELS = ("gasoline", "e85", "ethanol", "methanol"), ("diesel", "b100")
_GASES = ("methane", "propane")
_SAME_AFR = 0.02  # a fuel that needs the declared one's air to within this is that fuel
SHOWS_IN_BALANCE = 0.005  # a gas that reads less moves the balance by no more than an analyser's zero error
_PETROL_AFR = 14.7  # the scale of most AFR gauges, whatever the fuel


@dataclass(frozen=True, eq=False)
class WrongSetting:
    """One wrong setting."""

    undo: Callable[[RigState], RigState]
    penalty: float
    culprit: Culprit


def suspect_gases(rig: RigState, witnesses: Collection[str]) -> list[str]:
    """Which of CO2 and O2 the comparisons of these channels rest on."""
    return [gas for gas in ("co2", "o2") if gas in witnesses or (gas == rig.analysers.key_gas and not rig.has_flows)]


def possible_settings(rig: RigState, witnesses: Collection[str]) -> Iterator[WrongSetting]:
    """The wrong settings that could show in the comparisons of these channels."""
    if gases := suspect_gases(rig, witnesses):
        yield from _bases(rig, gases)
        yield from _fuels(rig) if "h_to_c" in rig.readings else ()
    if len(gases) == 2:
        yield WrongSetting(partial(_undo_swap, "co2", "o2"), _SLIP_PENALTY, _swapped("co2", "o2"))
    if "exhaust_flow" in witnesses:
        yield WrongSetting(
            partial(_undo_swap, "air", "exhaust_flow"), _RARE_PENALTY, _swapped("air_flow", "exhaust_flow")
        )
    if "lambda_sensor" in witnesses:
        for afr in (float(np.mean(stoichiometric_afr(rig.fuel, rig.context.air))), _PETROL_AFR):
            culprit = Culprit(Kind.AFR_FOR_LAMBDA, Cause.UNITS, ("lambda_sensor",), afr - 1, value=afr)
            yield WrongSetting(partial(_undo_afr, afr), _SLIP_PENALTY, culprit)


def _bases(rig: RigState, suspects: list[str]) -> Iterator[WrongSetting]:
    declared = rig.analysers.residual_water
    telling = [gas for gas in MAJOR_GASES if gas in declared and np.any(rig.readings[gas] > SHOWS_IN_BALANCE)]
    flips: list[tuple[str, ...]] = [(gas,) for gas in suspects if gas in telling]
    # A whole bench is often declared alike. THC is measured hot, and water is never measured dry.
    flips += [tuple(telling)] if len(telling) > 1 else []
    flips += [("co2", "co")] if len(telling) == 3 and len(suspects) == 2 else []
    water = 1 - float(np.mean(rig.readings["dry_to_wet"]))
    for gases in flips:
        size = water / (1 - water) if declared[gases[0]] == WET else -water
        culprit = Culprit(Kind.BASIS, Cause.BASIS, gases, size)
        penalty = _BASIS_PENALTY if list(gases) == telling else _ONE_BASIS_PENALTY
        if rig.context.bases[gases[0]] == "chilled":  # Who says so has a chiller, which is likelier to be too warm.
            penalty += _RARE_PENALTY
        for dried in (DRY, CHILLER_WATER) if any(declared[gas] == WET for gas in gases) else (DRY,):
            flipped = {gas: dried if declared[gas] == WET else WET for gas in gases}
            yield WrongSetting(partial(_undo_basis, flipped), penalty, culprit)


def _fuels(rig: RigState) -> Iterator[WrongSetting]:
    """The declared fuel's own kin, and the plain fuel of each other kind, which a copied configuration leaves."""
    fuel, air = rig.main_fuel, rig.context.air
    is_spark = rig.analysers.ignition.kind == "spark"
    liquids: tuple[str, ...] = _SPARK_LIQUIDS if is_spark else _DIESELS
    if not fuel.liquid:
        liquids = liquids[:1]
    for name in (*liquids, *_GASES):
        other = FUELS[name]
        if abs(stoichiometric_afr(other, air) / stoichiometric_afr(fuel, air) - 1) > _SAME_AFR:
            size = float(np.mean(rig.readings["h_to_c"]) / other.h_to_c - 1)
            culprit = Culprit(
                Kind.OTHER_FUEL, Cause.FUEL, ("fuel_flow",), size, value=float(other.h_to_c), fuel_name=name
            )
            penalty = _SLIP_PENALTY if is_spark and other.liquid == fuel.liquid else _RARE_PENALTY
            yield WrongSetting(partial(_undo_fuel, name, other.h_to_c - rig.readings["h_to_c"]), penalty, culprit)


def _swapped(*channels: str) -> Culprit:
    return Culprit(Kind.SWAP, Cause.SWAPPED_COLUMNS, channels)


def _undo_swap(first: str, second: str, rig: RigState) -> RigState:
    return rig.reading(**{first: rig.readings[second], second: rig.readings[first]})


def _undo_afr(afr: float, rig: RigState) -> RigState:
    return rig.reading(lambda_sensor=rig.readings["lambda_sensor"] / afr)


def _undo_basis(flipped: dict[str, float], rig: RigState) -> RigState:
    """A window's readings were averaged over the flow on the declared basis, so they are weighted anew."""
    changed = {}
    for gas, water in flipped.items():
        factor = (1 - rig.water_with(gas)) / rig.readings["dry_to_wet"]
        changed[gas] = rig.readings[gas] / factor if water == WET else rig.readings[gas] * factor
    analysers = replace(rig.analysers, residual_water=rig.analysers.residual_water | flipped)
    return replace(rig.reading(**changed), context=replace(rig.context, analysers=analysers))


def _undo_fuel(name: str, more_h_to_c: Values, rig: RigState) -> RigState:
    return replace(rig, main_fuel=FUELS[name]).reading(h_to_c=rig.readings["h_to_c"] + more_h_to_c)
