"""What a catalyst makes of the exhaust. Each one conserves every element, apart from what it holds at the moment.

A gas is given in moles for one mole of dry intake air, on the fine clock. Its "nox" includes its "no2". The kinetics
are reasoned from what catalysts usually do, and are fitted to none.
"""

from dataclasses import dataclass

import numpy as np

from tests.simulator.chemistry import FUELS, WATER_G_MOL, added
from tests.simulator.dynamics import STEP_S, stirred

UREA_SOLUTION_G_MOL = 60.05526 / 0.325 / 2  # for one mole of ammonia
# What that solution turns into: CO(NH2)2 + H2O = 2 NH3 + CO2.
_WITH_AMMONIA = {"co2": 0.5, "h2o": 0.675 * UREA_SOLUTION_G_MOL / WATER_G_MOL - 0.5}
_LIGHT_OFF_K = {"co": 440.0, "h2": 420.0, "thc": 480.0, "methane": 680.0, "scr": 460.0, "three_way": 540.0}
_DOSING_FROM_K = 455.0  # in a colder pipe, urea leaves deposits
_H2_SHARE_WHEN_RICH = 0.35  # of the oxygen that a rich mixture lacks behind a catalyst; the rest shows as CO


@dataclass
class Catalyst:
    """A store is given in moles for each mol/s of the rated air flow. Fields marked (*) are as in `Rig`."""

    kind: str = "scr"  # "oxidation", "three_way", or "scr", which has an oxidation catalyst ahead of it
    start_k: float | None = None  # by default it is warm from the start
    warming_s: float = 20.0  # the time constant of its temperature, at the rated flow
    best_conversion: float = 0.98
    most_no2_share: float = 0.55  # of the NOx, behind the oxidation catalyst at its best temperature
    ammonia_ratio: float = 1.0  # (*) ammonia dosed over the engine's NOx, in moles
    ammonia_store: float = 0.1  # at 470 K; about 1 g for each litre of catalyst
    first_filling: float = 0.4  # of that store, when the log begins
    oxygen_store: float = 0.02  # of a three-way catalyst
    nox_store: float = 0.0  # an adsorber takes up NOx below 470 K, and gives it back above
    soot: float = 0.0  # (*) carbon that a filter burns off, over the exhaust's CO2
    air: float = 0.0  # (*) dry air that enters between the benches, over the intake's
    mixing_s: float = 0.1  # as in `Rig`, between the two benches
    plug_s: float = 0.15


@dataclass
class Flow:
    """What carries the gas through a catalyst."""

    air_mol_s: np.ndarray  # as a share of the rated flow, so that a store is in seconds of that
    temp_k: np.ndarray  # of the catalyst
    fuel: str


def exhaust_temp_k(engine, richness, load):
    if engine in ("gasoline", "stoichiometric_gas", "two_stroke"):
        return np.where(richness > 0, 720 + 330 * load, 600.0)
    return 385 + 560 * richness


def catalyst_temp_k(catalyst, gas_k, flow_share):
    first_k = np.average(gas_k, weights=flow_share) if catalyst.start_k is None else catalyst.start_k
    return stirred(np.append(first_k, gas_k[1:]), flow_share, catalyst.warming_s)


def _lit(temp_k, reaction):
    return 1 / (1 + np.exp((_LIGHT_OFF_K[reaction] - temp_k) / 12))


def _burning(fuel):
    """What one mole of each unburnt gas turns into."""
    h, o = FUELS.get(fuel, (0.0, 0.0))
    return {
        "co": {"co": -1, "o2": -0.5, "co2": 1},
        "h2": {"h2": -1, "o2": -0.5, "h2o": 1},
        "thc": {"thc": -1, "o2": -(1 + h / 4 - o / 2), "co2": 1, "h2o": h / 2},
    }


def _reduced(moles, share):
    """This share of the NOx gives up its oxygen."""
    moles = added(moles, {"nox": -1, "n2": 0.5, "o2": 0.5}, share * moles["nox"])
    return added(moles, {"no2": -1, "o2": 0.5}, share * moles["no2"])


def oxidation(catalyst, moles, flow):
    """For a lean exhaust. CO and fuel burn, and NO turns into NO2."""
    for gas, products in _burning(flow.fuel).items():
        reaction = "methane" if (gas, flow.fuel) == ("thc", "methane") else gas
        share = catalyst.best_conversion * _lit(flow.temp_k, reaction)
        moles = added(moles, products, share * moles.get(gas, 0.0))
    no2 = moles["nox"] * catalyst.most_no2_share * np.exp(-(((flow.temp_k - 600) / 130) ** 2))
    moles = added(moles, {"no2": 1, "o2": -0.5}, np.maximum(no2 - moles["no2"], 0.0))
    return _adsorber(catalyst, moles, flow) if catalyst.nox_store else moles


def _adsorber(catalyst, moles, flow):
    held, taken = 0.0, []
    for nox_mol_s, temp_k in zip(moles["nox"] * flow.air_mol_s, flow.temp_k, strict=True):
        taken.append(0.9 * nox_mol_s * (1 - held / catalyst.nox_store) if temp_k < 470 else -held / 40)
        held += taken[-1] * STEP_S
    nox = moles["nox"] - np.array(taken) / np.maximum(flow.air_mol_s, 1e-9)
    return moles | {"nox": nox, "no2": moles["no2"] * nox / np.maximum(moles["nox"], 1e-12)}


def scr(catalyst, moles, flow, dosed):
    """NOx reacts with the ammonia in the store, mole for mole. A store that is full, or that gets hot, slips."""
    rooms = catalyst.ammonia_store * np.exp(np.minimum(470 - flow.temp_k, 0) / 220)
    bests = catalyst.best_conversion * _lit(flow.temp_k, "scr")
    held, shares, slips = catalyst.first_filling * rooms[0], [], []
    steps = (moles["nox"], dosed, flow.air_mol_s, rooms, bests)
    for nox, dose, air_mol_s, room, best in zip(*(each.tolist() for each in steps), strict=True):
        filling = held / room
        shares.append(best * filling / (filling + 0.02))
        slips.append(min(3e-4 * filling**4, 3e-3))
        held = max(held + (dose - shares[-1] * nox - slips[-1]) * air_mol_s * STEP_S, 0.0)
    removed = np.array(shares) * moles["nox"]
    moles = added(_reduced(moles, np.array(shares)), {"n2": 0.5, "h2o": 1.5, "o2": -0.75}, removed)
    return added(added(moles, _WITH_AMMONIA, dosed), {"nh3": np.array(slips)})


def three_way(catalyst, moles, flow):
    """Its store takes up spare oxygen and gives it to a rich mixture. NOx passes once the store is full."""
    burning, lit = _burning(flow.fuel), catalyst.best_conversion * _lit(flow.temp_k, "three_way")
    for gas, products in burning.items():
        moles = added(moles, products, lit * moles[gas])
    held, taken, fillings = catalyst.oxygen_store / 2, [], []
    for spare_mol_s, share in zip(((moles["o2"] + moles["nox"] / 2) * flow.air_mol_s).tolist(), lit, strict=True):
        taken.append(min(max(share * spare_mol_s * STEP_S, -held), catalyst.oxygen_store - held))
        held += taken[-1]
        fillings.append(held / catalyst.oxygen_store)
    moles = added(moles, {"o2": -1}, np.array(taken) / STEP_S / np.maximum(flow.air_mol_s, 1e-9))
    moles = _reduced(moles, lit * (1 - np.array(fillings) ** 8))
    lacking = np.maximum(-moles["o2"], 0.0)
    moles = added(moles, burning["h2"], -2 * _H2_SHARE_WHEN_RICH * lacking)
    return added(moles, burning["co"], -2 * (1 - _H2_SHARE_WHEN_RICH) * lacking)


def treat(catalyst, moles, flow, ammonia_ratio):
    """The gas behind the catalyst, and the ammonia that was dosed."""
    if catalyst.kind == "three_way":
        return three_way(catalyst, moles, flow), 0.0
    oxidised = oxidation(catalyst, moles, flow)
    if catalyst.kind == "oxidation":
        return oxidised, 0.0
    dosed = ammonia_ratio * moles["nox"] * (flow.temp_k > _DOSING_FROM_K)
    return scr(catalyst, oxidised, flow, dosed), dosed
