"""The faults that have no size, since a setting is simply another one: a basis, the fuel, a column, a unit."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pipeline.core import FUELS, stoichiometric_afr
from pipeline.core.analysers.readings import DRY, WET
from pipeline.core.arrays import Values
from pipeline.crosscheck.model.rig import RigState
from pipeline.crosscheck.model.unmeasured import CHILLER_WATER
from pipeline.diagnosis.errors import SHOWS_IN_BALANCE, suspect_gases
from pipeline.diagnosis.explanation import Claim
from schemas.tables.causes import Cause

# -2 ln of the odds. A wrong basis is the commonest slip of all, though less so for one gas of a bench.
_BASIS_PENALTY, _ONE_BASIS_PENALTY, _SLIP_PENALTY, _RARE_PENALTY = 2.0, 4.0, 6.0, 8.0
# What one tank may hold in place of another. Another H/C cannot imitate these, so each is tried by name.
_SPARK_LIQUIDS, _DIESELS = ("gasoline", "e85", "ethanol", "methanol"), ("diesel", "b100")
_GASES = ("methane", "propane")
_SAME_AFR = 0.02  # a fuel that needs the declared one's air to within this is that fuel
_PETROL_AFR = 14.7  # the scale of most AFR gauges, whatever the fuel


@dataclass(frozen=True, eq=False)
class WrongSetting:
    """One wrong setting."""

    undo: Callable[[RigState], RigState]
    penalty: float
    claim: Claim


def possible_settings(rig: RigState, compared: Collection[str]) -> Iterator[WrongSetting]:
    """The wrong settings that could show in the comparisons of these channels."""
    if gases := suspect_gases(rig, compared):
        yield from _bases(rig, gases)
        yield from _fuels(rig) if "h_to_c" in rig.readings else ()
    if len(gases) == 2:
        yield _swap("co2", "o2", "CO2 and O2", _SLIP_PENALTY)
    if "exhaust_flow" in compared:
        yield _swap("air", "exhaust_flow", "air and exhaust flow", _RARE_PENALTY)
    if "lambda_sensor" in compared:
        for afr in (float(np.mean(stoichiometric_afr(rig.fuel, rig.context.air))), _PETROL_AFR):
            statement = f"the lambda sensor reads {afr:.1f} times lambda, so its column holds the air-fuel ratio"
            claim = Claim(Cause.UNITS, "unexplained", statement, "Check the unit of `lambda_sensor`.", afr - 1)
            yield WrongSetting(partial(_undo_afr, afr), _SLIP_PENALTY, claim)


def fuel_claim(rig: RigState, found: str, h_to_c: float) -> Claim:
    """The words for a fuel other than the declared one."""
    declared = float(np.mean(rig.readings["h_to_c"]))
    statement = f"the readings fit {found}, not the declared {rig.main_fuel.name or 'one'} (H/C {declared:.2f})"
    return Claim(Cause.FUEL, "fuel", statement, Cause.FUEL.next_step, declared / h_to_c - 1)


def _bases(rig: RigState, suspects: list[str]) -> Iterator[WrongSetting]:
    declared = rig.analysers.residual_water
    telling = [gas for gas in ("co2", "o2", "co") if gas in declared and np.any(rig.readings[gas] > SHOWS_IN_BALANCE)]
    flips: list[tuple[str, ...]] = [(gas,) for gas in suspects if gas in telling]
    # A whole bench is often declared alike. THC is measured hot, and water is never measured dry.
    flips += [tuple(telling)] if len(telling) > 1 else []
    flips += [("co2", "co")] if len(telling) == 3 and len(suspects) == 2 else []
    water = 1 - float(np.mean(rig.readings["dry_to_wet"]))
    for gases in flips:
        truths = ", ".join(
            f"{gas.upper()} {'dry' if declared[gas] == WET else 'wet'} (declared {rig.context.bases[gas]})"
            for gas in gases
        )
        size = water / (1 - water) if declared[gases[0]] == WET else -water
        claim = Claim(Cause.BASIS, "basis", f"the readings fit the other basis: {truths}", Cause.BASIS.next_step, size)
        for dried in (DRY, CHILLER_WATER) if any(declared[gas] == WET for gas in gases) else (DRY,):
            flipped = {gas: dried if declared[gas] == WET else WET for gas in gases}
            yield WrongSetting(
                partial(_undo_basis, flipped), _BASIS_PENALTY if list(gases) == telling else _ONE_BASIS_PENALTY, claim
            )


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
            claim = fuel_claim(rig, f"a fuel like {name} (H/C {other.h_to_c:.2f})", float(other.h_to_c))
            penalty = _SLIP_PENALTY if is_spark and other.liquid == fuel.liquid else _RARE_PENALTY
            yield WrongSetting(partial(_undo_fuel, name, other.h_to_c - rig.readings["h_to_c"]), penalty, claim)


def _swap(first: str, second: str, both: str, penalty: float) -> WrongSetting:
    statement = f"the readings agree once {both} change places"
    step = f"Check which columns {both} are read from."
    claim = Claim(Cause.SWAPPED_COLUMNS, "unexplained", statement, step)
    return WrongSetting(partial(_undo_swap, first, second), penalty, claim)


def _undo_swap(first: str, second: str, rig: RigState) -> RigState:
    return rig.reading(**{first: rig.readings[second], second: rig.readings[first]})


def _undo_afr(afr: float, rig: RigState) -> RigState:
    return rig.reading(lambda_sensor=rig.readings["lambda_sensor"] / afr)


def _undo_basis(flipped: dict[str, float], rig: RigState) -> RigState:
    analysers = replace(rig.analysers, residual_water=rig.analysers.residual_water | flipped)
    return replace(rig, context=replace(rig.context, analysers=analysers))


def _undo_fuel(name: str, more_h_to_c: Values, rig: RigState) -> RigState:
    return replace(rig, main_fuel=FUELS[name]).reading(h_to_c=rig.readings["h_to_c"] + more_h_to_c)
