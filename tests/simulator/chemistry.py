"""The exhaust of a mixture.

The chemistry runs forward, from chosen amounts of CO, THC and NOx to the exhaust, whereas the pipeline runs back from
the readings. A fuel is a name, or the H/C and O/C of a blend.
"""

import numpy as np

AIR = {"o2": 0.20946, "n2": 0.78087, "ar": 0.00934, "co2": 0.00033}
AIR_G_MOL, WATER_G_MOL = 28.9646, 18.01528
FUELS = {  # H/C and O/C
    "diesel": (1.85, 0.0),
    "gasoline": (1.85, 0.0),
    "methane": (4.0, 0.0),
    "propane": (8 / 3, 0.0),
    "e85": (2.74, 0.385),
    "kerosene": (23 / 12, 0.0),
}
CARBON_FREE = {"hydrogen": (2, 0), "ammonia": (3, 1)}  # atoms of H and N in a molecule; each is an engine too
CARBONS_PER_MOLECULE = {"diesel": 13, "gasoline": 7, "methane": 1, "propane": 3, "e85": 2.3, "kerosene": 12}
BARO_KPA, VAPOUR_KPA = 99.0, 1.3
CHILLER_WATER = 0.8131 / BARO_KPA  # saturated at 4 degC (IAPWS)


def saturation_kpa(temp_c):
    """Of water, by Buck's equation of 1996."""
    return 0.61121 * np.exp((18.678 - temp_c / 234.5) * temp_c / (257.14 + temp_c))


def _atom_ratios(fuel):
    return FUELS[fuel] if isinstance(fuel, str) else fuel


def _is_carbon_free(fuel):
    return isinstance(fuel, str) and fuel in CARBON_FREE


def fuel_mol(fuel, richness):
    """For one mole of dry air: moles of the fuel's carbon, or of its molecules if it has none."""
    h, o = (CARBON_FREE[fuel][0], 0) if _is_carbon_free(fuel) else _atom_ratios(fuel)
    carbon = 0 if _is_carbon_free(fuel) else 1
    return richness * AIR["o2"] / (carbon + h / 4 - o / 2)


def blend(first, second, share):
    """Two fuels with carbon, of which the second takes this share of the oxygen."""
    carbons = fuel_mol(first, 1 - share), fuel_mol(second, share)
    pairs = zip(FUELS[first], FUELS[second], strict=True)
    return tuple((one * carbons[0] + other * carbons[1]) / sum(carbons) for one, other in pairs)


def fuel_g_mol(fuel):
    """Per mole of carbon, or of molecules if it has none."""
    if _is_carbon_free(fuel):
        h, n = CARBON_FREE[fuel]
        return 1.00794 * h + 14.0067 * n
    h, o = _atom_ratios(fuel)
    return 12.0107 + 1.00794 * h + 15.9994 * o


def humid_air(vapour_kpa):
    """Moles of each gas for one mole of dry air."""
    return AIR | {"h2o": vapour_kpa / (BARO_KPA - vapour_kpa)}


def added(moles, other, amount=1.0):
    """A gas with so much of another."""
    return moles | {gas: moles.get(gas, 0.0) + amount * each for gas, each in other.items()}


def exhaust(fuel, richness, *, co=0.0, thc=0.0, nox=0.0, no2_share=0.0, leak=0.0, vapour_kpa=VAPOUR_KPA):
    """Moles of each gas for one mole of dry intake air; THC is in moles of carbon.

    `richness` is 1 / lambda. `co` and `thc` are shares of the fuel's carbon that stay unburnt although there is
    oxygen for them; a rich mixture adds the CO that it must. `nox` is in moles, and `leak` in moles of dry air.
    """
    vapour = humid_air(vapour_kpa)["h2o"]
    richness = np.asarray(richness, dtype=float)
    if _is_carbon_free(fuel):
        moles = _burn_carbon_free(fuel, richness, thc, nox, vapour)
    else:
        moles = _burn_hydrocarbon(fuel, richness, (co, thc, nox, no2_share), vapour)
    moles = added(moles, humid_air(vapour_kpa), leak)
    return {gas: amount + np.zeros_like(richness) for gas, amount in moles.items()}


def _burn_carbon_free(fuel, richness, slip, nox, vapour):
    """Lean mixtures only."""
    h, n = CARBON_FREE[fuel]
    supplied = fuel_mol(fuel, richness)
    burnt = supplied * (1 - slip)
    products = {"o2": AIR["o2"] - burnt * h / 4 - nox / 2, "n2": AIR["n2"] + (burnt * n - nox) / 2}
    return AIR | products | {"nox": nox, "h2o": vapour + burnt * h / 2, "slip": supplied - burnt}


def _burn_hydrocarbon(fuel, richness, incomplete, vapour):
    (h, o), (co, thc, nox, no2_share) = _atom_ratios(fuel), incomplete
    demand = 1 + h / 4 - o / 2
    carbon = richness * AIR["o2"] / demand
    unburnt = thc * carbon
    carbon_oxides, hydrogen = carbon - unburnt + AIR["co2"], (carbon - unburnt) * h / 2 + vapour
    no2 = nox * no2_share
    spare_o2 = AIR["o2"] - (carbon - unburnt) * demand - (nox - no2) / 2 - no2

    def h2_with(co_mol):  # water-gas equilibrium with K = 3.5
        return co_mol * hydrogen / (3.5 * (carbon_oxides - co_mol) + co_mol)

    low, high = np.zeros_like(carbon), carbon_oxides + np.zeros_like(carbon)
    for _ in range(50):  # bisection for the CO that leaves no oxygen
        middle = (low + high) / 2
        is_short = spare_o2 + (middle + h2_with(middle)) / 2 < 0
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    co_mol = low + co * carbon
    h2 = h2_with(co_mol)
    return {
        "co2": carbon_oxides - co_mol,
        "o2": np.maximum(spare_o2 + (co_mol + h2) / 2, 0.0),
        "n2": AIR["n2"] - nox / 2,
        "ar": AIR["ar"],
        "co": co_mol,
        "h2": h2,
        "thc": unburnt,
        "nox": nox,
        "h2o": hydrogen - h2,
    }


def fraction(moles, gas, basis, carbons_per_molecule=1, chiller_c=None):
    """What a perfect analyser reads. A chiller with a stated dew point leaves a drier sample as it is."""
    wet = sum(moles.values()) - moles.get("thc", 0.0) * (1 - 1 / carbons_per_molecule)
    dry = wet - moles["h2o"]
    water = CHILLER_WATER if chiller_c is None else np.minimum(saturation_kpa(chiller_c) / BARO_KPA, 1 - dry / wet)
    return moles.get(gas, 0.0) / {"wet": wet, "dry": dry, "chilled": dry / (1 - water)}[basis]


def flows_kg_h(fuel, richness, dry_air_mol_s, vapour_kpa=VAPOUR_KPA):
    """Wet air and fuel."""
    air_g_mol = AIR_G_MOL + WATER_G_MOL * humid_air(vapour_kpa)["h2o"]
    return 3.6 * dry_air_mol_s * air_g_mol, 3.6 * dry_air_mol_s * fuel_mol(fuel, richness) * fuel_g_mol(fuel)
