"""What goes on in a sound rig without being logged, and the most of it that is ordinary.

Each acts one way only, and may be absent. The sizes are reasoned from what engines and benches usually do.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pipeline.context.flow_source import FlowSource
from pipeline.core.analysers.readings import DRY
from pipeline.core.arrays import Values
from pipeline.crosscheck.predictions import RigState
from pipeline.timeseries.arrays import Floats

CHILLER_WATER = 0.008  # saturated at 4 degC and sea level
_BLOW_BY = 0.01  # of the air; piston rings that pass more are worn
_UREA_SOLUTION = 0.09  # of the fuel's mass, which reduces about 10 g/kWh of NOx
# A paramagnetic analyser shows these shares of CO2 and NO as oxygen, by their magnetic susceptibilities.
_CO2_AS_O2, _NO_AS_O2 = -0.006, 0.44
# Before any catalyst, in mol/mol. A flame that crosses a premixed charge leaves fuel in the crevices; a spray does not.
_THC = {"spark": 0.003, "compression": 2e-4}
_METHANE_SLIP = 0.004  # a gas engine's lean flame goes out early, and methane hardly burns in the pipe
_NO = {"spark": 0.003, "compression": 0.0015}
_LEAN_CO = {"spark": 0.001, "compression": 4e-4}
_CO_NEAR_LAMBDA_1 = 0.008  # some cylinders run rich while others run lean
_NEAR_LAMBDA_1, _NEAR_LAMBDA_1_O2 = 1.15, 0.03  # either shows such a mixture, even if the other instrument is off
_AMMONIA_SLIP, _HYDROGEN_SLIP = 0.08, 0.02  # of the fuel; ammonia's slow flame goes out far from the walls


@dataclass(frozen=True)
class Unmeasured:
    """One such effect."""

    phrase: str  # a noun phrase, which names the channel or setting that would take the doubt away
    allow: Callable[[RigState, Floats], RigState]  # the rig with this share of the most that is ordinary allowed for
    is_unburnt: bool = False  # it is fuel that leaves the engine unburnt or half burnt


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
            most = _THC[kind] if rig.main_fuel.liquid else _METHANE_SLIP
            yield Unmeasured("unburnt fuel (no `thc` channel)", partial(_allow, "thc", most), is_unburnt=True)
    elif np.any(rig.main_fuel.nitrogen_mol_kg):
        yield Unmeasured("NH3 or H2 slip (not measured)", partial(_allow_slip, _AMMONIA_SLIP), is_unburnt=True)
    else:
        yield Unmeasured("H2 slip (not measured)", partial(_allow_slip, _HYDROGEN_SLIP), is_unburnt=True)
    if dried := [gas for gas in ("co2", "o2", "co") if analysers.residual_water.get(gas) == DRY]:
        yield Unmeasured('water left by a chiller (`basis = "chilled"`)', partial(_allow_chiller, dried))
    if kind == "compression" and analysers.burns_carbon:
        yield Unmeasured("urea solution (not logged)", partial(_allow, "urea", _UREA_SOLUTION))
    if rig.context.flow_source is FlowSource.MEASURED:
        yield Unmeasured("blow-by", _allow_blow_by)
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


def _most_co(rig: RigState) -> Values:
    kind = rig.analysers.ignition.kind
    is_near = (rig.lambda_flow < _NEAR_LAMBDA_1) | (rig.readings.get("o2", np.nan) < _NEAR_LAMBDA_1_O2)
    return np.where(is_near & (kind == "spark"), _CO_NEAR_LAMBDA_1, _LEAN_CO[kind])


def _allow(name: str, most: Values, rig: RigState, share: Floats) -> RigState:
    return replace(rig, supposed=rig.supposed | {name: rig.supposed.get(name, 0.0) + most * share})


def _allow_slip(most: float, rig: RigState, share: Floats) -> RigState:
    burnt = 1 - most * share
    # A lambda sensor burns the slip on its own electrode.
    sensor = {"lambda_sensor": rig.readings["lambda_sensor"] / burnt} if "lambda_sensor" in rig.readings else {}
    return rig.reading(fuel_flow=rig.readings["fuel_flow"] * burnt, **sensor)


def _allow_chiller(gases: list[str], rig: RigState, share: Floats) -> RigState:
    return rig.reading(**{gas: rig.readings[gas] / (1 - CHILLER_WATER * share) for gas in gases})


def _allow_blow_by(rig: RigState, share: Floats) -> RigState:
    return rig.reading(air=rig.readings["air"] * (1 - _BLOW_BY * share))


def _allow_false_o2(shown: Values, rig: RigState, share: Floats) -> RigState:
    return rig.reading(o2=rig.readings["o2"] - shown * share)
