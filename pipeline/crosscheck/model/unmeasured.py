"""What goes on in a sound rig without being logged, and the most of it that is ordinary.

Each acts one way only, and may be absent. The sizes are reasoned from what engines and benches usually do.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import holds_carbon
from pipeline.core import dry_air_flow_kg_s, wet_air_flow_kg_s
from pipeline.core.analysers.readings import DRY, WET
from pipeline.core.arrays import Array, Values
from pipeline.crosscheck.model.rig import RigState

CHILLER_WATER = 0.008  # saturated at 4 degC and sea level
_BLOW_BY = 0.01  # of the air; piston rings that pass more are worn
_UREA_SOLUTION = 0.09  # of the fuel's mass, which reduces about 10 g/kWh of NOx
# A paramagnetic analyser shows these shares of CO2 and NO as oxygen, by their magnetic susceptibilities.
_CO2_AS_O2, _NO_AS_O2 = -0.006, 0.44
# Before any catalyst, in mol/mol. A flame that crosses a premixed charge leaves fuel in the crevices; a spray does not.
_THC = {"spark": 0.003, "compression": 2e-4}
_METHANE_SLIP = 0.004  # a gas engine's lean flame goes out early, and methane hardly burns in the pipe
_DUAL_FUEL_SLIP, _DUAL_FUEL_CO = 0.008, 0.002  # at light load, the gas is too lean to carry the pilot's flame
_NOT_METHANE = 0.2  # of a gas engine's THC, by the share of the heavier gases in its fuel
_NO = {"spark": 0.003, "compression": 0.0015}
_LEAN_CO = {"spark": 0.001, "compression": 4e-4}
_CO_NEAR_LAMBDA_1 = 0.008  # some cylinders run rich while others run lean
_NEAR_LAMBDA_1, _NEAR_LAMBDA_1_O2 = 1.15, 0.03  # either shows such a mixture, even if the other instrument is off
# A carburetted two-stroke short-circuits up to a third of its rich mixture, so THC, CO and O2 leave side by side.
_TWO_STROKE_THC, _TWO_STROKE_CO = 0.06, 0.03
# Boosted air that a charge-air cooler takes down to 25 degC can hold this much vapour, and the rest drains away.
_COOLER_VAPOUR_PA = 3170.0
_HUMID_DAY = 0.015  # coolers are not run so cold that drier air than this would condense
_MOST_BOOST = 2.5  # over the barometer's pressure, at the highest fuel flow
_DRAIN_SCATTER = 0.3  # the boost and the cooler's temperature are known only roughly
AMMONIA_SLIP, HYDROGEN_SLIP = 0.08, 0.02  # of the fuel; ammonia's slow flame goes out far from the walls


@dataclass(frozen=True)
class Unmeasured:
    """One such effect."""

    phrase: str  # a noun phrase, which names the channel or setting that would take the doubt away
    allow: Callable[[RigState, Array], RigState]  # the rig with this share of the most that is ordinary allowed for
    is_unburnt: bool = False  # it is fuel that leaves the engine unburnt or half burnt
    scatter: float = 0.15  # how far it varies from point to point, as a sigma in shares of the most that is ordinary
    is_of_intake: bool = False  # it acts ahead of the engine, so two benches see it alike


def unmeasured_of(rig: RigState) -> Iterator[Unmeasured]:
    """The effects that this rig may have, and that none of its channels would show."""
    analysers, kind = rig.analysers, rig.analysers.ignition.kind
    if analysers.key_gas is None:
        return
    if analysers.burns_carbon:
        if "co" not in analysers:
            # An engine's CO beyond the equilibrium's at lambda 1 says little about that of its rich points.
            for share in (1 - rig.rich_share, rig.rich_share):
                if np.any(share > 0):
                    allow = partial(_allow, "co", np.nan_to_num(share) * _most_co(rig))
                    yield Unmeasured("CO (no `co` channel)", allow, is_unburnt=True)
        if "thc" not in analysers:
            yield Unmeasured("unburnt fuel (no `thc` channel)", partial(_allow, "thc", _most_thc(rig)), is_unburnt=True)
    for stream in (stream for stream in rig.context.streams if not holds_carbon(stream.fuel)):
        slips = {"nh3": AMMONIA_SLIP} if np.any(stream.fuel.nitrogen_mol_kg) else {}
        if missed := {gas: most for gas, most in (slips | {"h2": HYDROGEN_SLIP}).items() if gas not in analysers}:
            phrase = f"{' or '.join(map(str.upper, missed))} slip (no `{next(iter(missed))}` channel)"
            yield Unmeasured(phrase, partial(_allow_slip, stream.channel, max(missed.values())), is_unburnt=True)
    if dried := [gas for gas in ("co2", "o2", "co") if analysers.residual_water.get(gas) == DRY]:
        yield Unmeasured('water left by a chiller (`basis = "chilled"`)', partial(_allow_chiller, dried))
    is_wet = any(analysers.residual_water[gas] == WET for gas in rig.compared)
    if is_wet and np.any((drained := _most_drained(rig)) > 0):
        phrase = "water that drains from a charge-air cooler"
        yield Unmeasured(phrase, partial(_allow_drain, drained), scatter=_DRAIN_SCATTER, is_of_intake=True)
    may_see_urea = kind == "compression" and analysers.burns_carbon and not rig.context.has_second_bench
    if may_see_urea and "urea_flow" not in rig.readings:
        yield Unmeasured("urea solution (no `urea_flow` channel)", partial(_allow, "urea", _UREA_SOLUTION))
    if rig.context.flow_source is FlowSource.MEASURED:
        yield Unmeasured("blow-by", _allow_blow_by, is_of_intake=True)
    if "o2" in analysers:
        no = rig.readings.get("no", rig.readings.get("nox"))
        if no is None:
            yield Unmeasured("NO (no `nox` channel)", partial(_allow, "no", _NO[kind]))
        co2 = rig.readings.get("co2", 0.0)
        shown = np.nan_to_num(_CO2_AS_O2 * co2 + (0.0 if no is None else _NO_AS_O2 * no))
        yield Unmeasured("a paramagnetic O2 analyser's response to CO2 and NO", partial(_allow_false_o2, shown))


def phrases(effects: Iterable[Unmeasured]) -> list[str]:
    """The effects' phrases, each once."""
    return list(dict.fromkeys(effect.phrase for effect in effects))


def is_premixed(rig: RigState) -> bool:
    """Whether a flame crosses a premixed charge, so that much of a fuel can leave unburnt."""
    return rig.analysers.ignition.kind == "spark" or not rig.analysers.burns_carbon or rig.context.is_dual_fuel


def may_hide_misfire(rig: RigState) -> bool:
    """Whether any share of the charge could leave unburnt, and no analyser show it."""
    fuel_analysers = ("thc", "ch4") if rig.analysers.burns_carbon else ("h2", "nh3")
    return is_premixed(rig) and not any(gas in rig.analysers for gas in fuel_analysers)


def _short_circuits(rig: RigState) -> bool:
    is_two_stroke = rig.context.cell.strokes == 2
    return is_two_stroke and rig.analysers.ignition.kind == "spark" and rig.main_fuel.liquid


def _most_drained(rig: RigState) -> Array:
    """The water that the intake air can lose, in mol/mol. Where the boost is not logged, it follows the fuel flow."""
    pressure_pa = rig.readings["intake_pressure"]
    if "intake_pressure" not in rig.context.ranges:
        pressure_pa = pressure_pa * (1 + _MOST_BOOST * rig.metered_fuel_kg_s / rig.metered_fuel_kg_s.max())
    held = np.fmax(_COOLER_VAPOUR_PA / pressure_pa, _HUMID_DAY)
    return np.asarray(np.fmax(rig.readings["humidity"] - held, 0.0))


def _most_thc(rig: RigState) -> float:
    if _short_circuits(rig):
        return _TWO_STROKE_THC
    kind, is_dual = rig.analysers.ignition.kind, rig.context.is_dual_fuel
    fuels = [rig.main_fuel, *(stream.fuel for stream in rig.context.streams[1:])]
    hydrocarbons = [fuel for fuel in fuels if holds_carbon(fuel)]
    if all(fuel.liquid for fuel in hydrocarbons):
        return _THC["spark" if len(hydrocarbons) > 1 else kind]
    slip = _DUAL_FUEL_SLIP if is_dual else _METHANE_SLIP
    return slip * _NOT_METHANE if "ch4" in rig.analysers else slip


def _most_co(rig: RigState) -> Values:
    if _short_circuits(rig):
        return _TWO_STROKE_CO
    kind = rig.analysers.ignition.kind
    is_near = (rig.lambda_flow < _NEAR_LAMBDA_1) | (rig.readings.get("o2", np.nan) < _NEAR_LAMBDA_1_O2)
    lean = _DUAL_FUEL_CO if rig.context.is_dual_fuel else _LEAN_CO[kind]
    return np.where(is_near & (kind == "spark"), _CO_NEAR_LAMBDA_1, lean)


def _allow(name: str, most: Values, rig: RigState, share: Array) -> RigState:
    return replace(rig, supposed=rig.supposed | {name: rig.supposed.get(name, 0.0) + most * share})


def _allow_slip(channel: str, most: float, rig: RigState, share: Array) -> RigState:
    changed = {channel: rig.readings[channel] * (1 - most * share)}
    if "lambda_sensor" in rig.readings:  # it burns the slip on its own electrode
        changed["lambda_sensor"] = rig.readings["lambda_sensor"] / (1 - most * share * rig.share_of_demand(channel))
    return rig.reading(**changed)


def _allow_chiller(gases: list[str], rig: RigState, share: Array) -> RigState:
    return rig.reading(**{gas: rig.readings[gas] / (1 - CHILLER_WATER * share) for gas in gases})


def _allow_drain(most: Array, rig: RigState, share: Array) -> RigState:
    air, humidity = rig.context.air, rig.readings["humidity"]
    left = humidity - most * share
    air_kg_s = wet_air_flow_kg_s(dry_air_flow_kg_s(rig.readings["air"], humidity, air), left, air)
    return rig.reading(air=air_kg_s, humidity=left)


def _allow_blow_by(rig: RigState, share: Array) -> RigState:
    return rig.reading(air=rig.readings["air"] * (1 - _BLOW_BY * share))


def _allow_false_o2(shown: Values, rig: RigState, share: Array) -> RigState:
    return rig.reading(o2=rig.readings["o2"] - shown * share)
