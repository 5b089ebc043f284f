"""Logs with a bench on either side of a catalyst, by a hand calculation that uses nothing of the product.

The fuel is CH1.8, burnt lean in air with 1 % of water. Urea solution enters between the benches.
"""

import numpy as np
import pandas as pd

CONFIG = '[fuels.test]\nh_to_c = 1.8\nlhv = "42.8 MJ/kg"\n[cells.default]\nfuel = "test"\n'
MOLAR_MASS_G_MOL = {"nox": 46.0055, "co": 28.0101, "co2": 44.0095, "nh3": 17.0305}
_FUEL_G_MOL, _AIR_G_MOL, _UREA_G_MOL, _WATER_G_MOL = 12.0107 + 1.8 * 1.00794, 28.9646, 60.05526, 18.01528
_AIR_O2, _AIR_CO2 = 0.20946, 330e-6  # The default air is that of Oren.


def exhaust_mol_h(air_kg_h, fuel_kg_h, urea_kg_h=0.0):
    """CO2, O2, the dry gas and the wet gas. CO(NH2)2 + 1.5 O2 gives CO2, 2 H2O and N2."""
    air, carbon = 1e3 * air_kg_h / _AIR_G_MOL, 1e3 * fuel_kg_h / _FUEL_G_MOL
    urea, water = 325 * urea_kg_h / _UREA_G_MOL, 675 * urea_kg_h / _WATER_G_MOL
    dry = air - 0.45 * carbon + 0.5 * urea
    return {
        "co2": _AIR_CO2 * air + carbon + urea,
        "o2": _AIR_O2 * air - 1.45 * carbon - 1.5 * urea,
        "dry": dry,
        "wet": dry + 0.9 * carbon + 2 * urea + water + air / 99,
    }


def two_bench_log(fuel_kg_h, nox_g_h, conversion, urea_kg_h=0.0, air_kg_h=400.0, leak=0.0, timed=True):
    """One row a second: a dry first bench, and a wet second one whose sample has this share of air added."""
    fuel_kg_h = np.asarray(fuel_kg_h, float)
    first, second = exhaust_mol_h(air_kg_h, fuel_kg_h), exhaust_mol_h(air_kg_h, fuel_kg_h, urea_kg_h)
    nox_mol_h, leaked = nox_g_h / MOLAR_MASS_G_MOL["nox"], leak * second["wet"]
    sample = second["wet"] + leaked
    log = pd.DataFrame(
        {
            "time [s]": np.arange(fuel_kg_h.size),
            "air_flow_dry [kg/h]": air_kg_h,
            "fuel_flow [kg/h]": fuel_kg_h,
            "baro_pressure [kPa]": 100.0,
            "vapour_pressure [kPa]": 1.0,
            "power [kW]": 4.5 * fuel_kg_h,
            "co2_dry [%]": 100 * first["co2"] / first["dry"],
            "o2_dry [%]": 100 * first["o2"] / first["dry"],
            "nox_dry [ppm]": 1e6 * nox_mol_h / first["dry"],
            "tailpipe_co2_wet [%]": 100 * (second["co2"] + _AIR_CO2 * leaked) / sample,
            "tailpipe_o2_wet [%]": 100 * (second["o2"] + _AIR_O2 * leaked) / sample,
            "tailpipe_nox_wet [ppm]": 1e6 * nox_mol_h * (1 - conversion) / sample,
        }
    )
    if np.any(urea_kg_h):
        log["urea_flow [kg/h]"] = urea_kg_h
    return log if timed else log.drop(columns="time [s]")


def varying_fuel_kg_h(seconds, seed=0):
    """A load that moves to a new level every 20 s."""
    levels = np.random.default_rng(seed).uniform(5, 18, seconds // 20 + 2)
    return np.convolve(np.repeat(levels, 20), np.full(4, 0.25), "valid")[:seconds]


def delayed(log, **delays_s):
    """The log with the columns of each channel late by so many rows."""
    late = {
        column: log[column].shift(delay_s).bfill()
        for channel, delay_s in delays_s.items()
        for column in log
        if column.startswith((f"{channel}_dry ", f"{channel}_wet ", f"{channel} "))
    }
    return log.assign(**late)


def written(log, folder, name="log.csv"):
    log.to_csv(folder / name, index=False)
    return folder / name
