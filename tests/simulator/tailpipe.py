"""The exhaust behind the first bench's probe: the catalyst, the second bench, the urea meter and the NOx sensors."""

from dataclasses import dataclass

import numpy as np

from tests.simulator.catalysts import UREA_SOLUTION_G_MOL, Flow, catalyst_temp_k, exhaust_temp_k, treat
from tests.simulator.chemistry import CARBONS_PER_MOLECULE, added, fraction, humid_air
from tests.simulator.dynamics import as_plug, stirred
from tests.simulator.engines import rated_air_mol_s, value_at

_SENSOR_LAG_S, _SENSOR_SETTLING_S = 0.6, 7.0


@dataclass
class Tailpipe:
    """The truth about the aftertreatment at each instant. The gases are as in catalysts.py."""

    engine_out: dict
    moles: dict
    urea_g_s: np.ndarray  # of solution
    exhaust_temp_k: np.ndarray  # ahead of the catalyst


def piped(rig, true, moles, pipe):
    """The gas at the end of a pipe that has a `mixing_s` and a `plug_s`."""
    flow, rated = true.charge.air_mol_s, rated_air_mol_s(rig.engine)
    return {
        gas: as_plug(stirred(amount, flow, pipe.mixing_s * rated), flow, pipe.plug_s * rated)
        for gas, amount in moles.items()
    }


def run_catalyst(rig, true):
    """Without a catalyst, the tailpipe holds the engine's own exhaust."""
    catalyst, state = rig.catalyst, true.state
    no2 = true.moles["nox"] * true.charge.incomplete.get("no2_share", 0.0)
    engine_out = piped(rig, true, true.moles | {"no2": no2}, rig)
    gas_k = exhaust_temp_k(rig.engine, true.richness, state.load)
    if catalyst is None:
        return Tailpipe(engine_out, engine_out, np.zeros_like(gas_k), gas_k)
    share = true.charge.air_mol_s / rated_air_mol_s(rig.engine)
    flow = Flow(share, catalyst_temp_k(catalyst, gas_k, share), rig.fuel_burnt)
    moles = added(engine_out, humid_air(rig.vapour_kpa), value_at(catalyst.air, state))
    moles = added(moles, {"co2": 1, "o2": -1}, value_at(catalyst.soot, state) * moles["co2"])
    moles, ammonia = treat(catalyst, moles, flow, value_at(catalyst.ammonia_ratio, state))
    urea_g_s = ammonia * true.charge.air_mol_s * rig.size * UREA_SOLUTION_G_MOL
    moles = {gas: amount + np.zeros_like(share) for gas, amount in moles.items()}
    return Tailpipe(engine_out, piped(rig, true, moles, catalyst), urea_g_s, gas_k)


def _share(rig, moles, gas, basis):
    """NO2 is a part of the NOx, so it takes no room of its own."""
    carbons = rig.carbons_per_molecule or CARBONS_PER_MOLECULE.get(rig.fuel_burnt, 1)
    whole = {name: amount for name, amount in moles.items() if name != "no2"}
    return fraction(whole, "n2", basis, carbons) * moles.get(gas, 0.0) / moles["n2"]


def _second_bench(rig, true, moles, logger):
    sample = added(moles, humid_air(rig.vapour_kpa), value_at(rig.tailpipe_leak, true.state))
    sample["h2o"] = sample["h2o"] * (1 - value_at(rig.condensed, true.state))
    for gas, basis in rig.tailpipe_bases.items():
        channel, share = f"tailpipe_{gas}", _share(rig, sample, gas, basis)
        if gas == "nox":
            share = share - (1 - rig.tailpipe_converter) * _share(rig, sample, "no2", basis)
        if gas == "o2" and rig.is_paramagnetic:
            share = share - 0.006 * _share(rig, sample, "co2", basis) + 0.44 * _share(rig, sample, "nox", basis)
        floor = 1e-4 if gas in ("co2", "o2") else 5e-7
        reading = logger.read(channel, share, 0.003, floor, rig.lags_s.get(channel, rig.lag_s))
        yield f"{channel}_{rig.declared_bases.get(channel, basis)} [%]", 100 * reading


def _sensor_ppm(rig, channel, moles, logger):
    nox, no2, nh3 = (_share(rig, moles, gas, "wet") for gas in ("nox", "no2", "nh3"))
    shown = nox - (1 - rig.sensor_response["no2"]) * no2 + rig.sensor_response["nh3"] * nh3
    ppm = 1e6 * logger.read(channel, shown, 0.01, 2e-6, _SENSOR_LAG_S)
    if not rig.sensor_cold_s:
        return ppm
    warm_s = logger.rows_s - rig.sensor_cold_s
    return np.where(warm_s < 0, rig.sensor_cold_ppm, ppm * (1 - 0.5 * np.exp(-np.abs(warm_s) / _SENSOR_SETTLING_S)))


def aftertreatment_columns(rig, true, logger):
    """What the instruments of this module add to the log."""
    if rig.catalyst is None and not rig.nox_sensors:
        return {}
    tailpipe = run_catalyst(rig, true)
    columns = dict(_second_bench(rig, true, tailpipe.moles, logger))
    for channel in rig.nox_sensors:
        moles = tailpipe.engine_out if channel == "nox_sensor" else tailpipe.moles
        columns[f"{channel} [ppm]"] = _sensor_ppm(rig, channel, moles, logger)
    if rig.catalyst:
        columns["exhaust_temp [K]"] = logger.read("exhaust_temp", tailpipe.exhaust_temp_k, 0.001, lag_s=4.0)
    if rig.has_urea_meter:
        columns["urea_flow [g/h]"] = 3600 * logger.read("urea_flow", tailpipe.urea_g_s, 0.02)
    return columns
