"""A simulated engine and its instruments. It shares no code with `pipeline`, so that it can judge it.

The chemistry runs forward, from chosen amounts of CO, THC and NOx to the exhaust, whereas the pipeline runs back from
the readings.
"""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from tests.support.logs import process

AIR = {"o2": 0.20946, "n2": 0.78087, "ar": 0.00934, "co2": 0.00033}
AIR_G_MOL, WATER_G_MOL = 28.9646, 18.01528
FUELS = {  # H/C and O/C
    "diesel": (1.85, 0.0),
    "gasoline": (1.85, 0.0),
    "methane": (4.0, 0.0),
    "propane": (8 / 3, 0.0),
    "e85": (2.74, 0.385),
}
CARBON_FREE = {"hydrogen": (2, 0), "ammonia": (3, 1)}  # atoms of H and N in a molecule; each is an engine too
ENGINES = {"diesel": "diesel", "gasoline": "gasoline", "gas": "methane"}  # and their usual fuel
BARO_KPA, VAPOUR_KPA = 99.0, 1.3
CHILLER_WATER = 0.8131 / BARO_KPA  # saturated at 4 degC (IAPWS)
LOADS = np.linspace(0.1, 1.0, 10)
BASES = {"co2": "dry", "o2": "dry", "co": "dry", "thc": "wet", "nox": "dry"}


def fuel_g_mol(fuel):
    """Per mole of carbon."""
    h, o = FUELS[fuel]
    return 12.0107 + 1.00794 * h + 15.9994 * o


def exhaust(fuel, richness, *, co=0.0, thc=0.0, nox=0.0, no2_share=0.0, leak=0.0, vapour_kpa=VAPOUR_KPA):
    """Moles of each gas for one mole of dry intake air.

    `richness` is 1 / lambda. `co` and `thc` are shares of the fuel's carbon that stay unburnt although there is
    oxygen for them; a rich mixture adds the CO that it must. `nox` is in moles, and `leak` in moles of dry air.
    """
    vapour = vapour_kpa / (BARO_KPA - vapour_kpa)
    richness = np.asarray(richness, dtype=float)
    if fuel in CARBON_FREE:
        moles = _burn_carbon_free(fuel, richness, thc, nox, vapour)
    else:
        moles = _burn_hydrocarbon(fuel, richness, (co, thc, nox, no2_share), vapour)
    for gas, share in (AIR | {"h2o": vapour}).items():
        moles[gas] = moles[gas] + leak * share
    return {gas: amount + np.zeros_like(richness) for gas, amount in moles.items()}


def _burn_carbon_free(fuel, richness, slip, nox, vapour):
    """Lean mixtures only."""
    h, n = CARBON_FREE[fuel]
    supplied = richness * AIR["o2"] / (h / 4)
    burnt = supplied * (1 - slip)
    products = {"o2": AIR["o2"] - burnt * h / 4 - nox / 2, "n2": AIR["n2"] + (burnt * n - nox) / 2}
    return AIR | products | {"nox": nox, "h2o": vapour + burnt * h / 2, "slip": supplied - burnt}


def _burn_hydrocarbon(fuel, richness, incomplete, vapour):
    (h, o), (co, thc, nox, no2_share) = FUELS[fuel], incomplete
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


def fraction(moles, gas, basis):
    wet = sum(moles.values())
    dry = wet - moles["h2o"]
    return moles[gas] / {"wet": wet, "dry": dry, "chilled": dry / (1 - CHILLER_WATER)}[basis]


def flows_kg_h(fuel, richness, dry_air_mol_s, vapour_kpa=VAPOUR_KPA):
    """Wet air and fuel."""
    air_g_mol = AIR_G_MOL + WATER_G_MOL * vapour_kpa / (BARO_KPA - vapour_kpa)
    if fuel in CARBON_FREE:
        h, n = CARBON_FREE[fuel]
        fuel_g = richness * AIR["o2"] / (h / 4) * (1.00794 * h + 14.0067 * n)
    else:
        h, o = FUELS[fuel]
        fuel_g = richness * AIR["o2"] / (1 + h / 4 - o / 2) * fuel_g_mol(fuel)
    return 3.6 * dry_air_mol_s * air_g_mol, 3.6 * dry_air_mol_s * fuel_g


@dataclass
class Rig:
    """What is true of the engine and its instruments. The defaults are perfect instruments on a diesel.

    A gain, the leak, the condensed share and the doser may be functions of the state: `time` and `air` as shares of
    their highest, and `load`.
    """

    engine: str = "diesel"
    fuel: str | None = None
    bases: dict = field(default_factory=lambda: dict(BASES))  # the analysers fitted, with their true bases
    declared_bases: dict = field(default_factory=dict)
    gains: dict = field(default_factory=dict)  # error as a share of the reading, by channel
    offsets: dict = field(default_factory=dict)  # mol/mol, or kg/h for a flow
    leak: float = 0.0
    delays_s: dict = field(default_factory=dict)
    lag_s: float = 0.0  # of the analysers
    fuel_lag_s: float = 0.0
    noise: float = 0.0  # 1 is 1 % on air, 1.5 % on fuel and 0.3 % on the analysers, in every row
    has_lambda_sensor: bool = False
    has_exhaust_meter: bool = False
    has_intake_state: bool = False  # the manifold's pressure and temperature are logged
    size: float = 1.0  # 1 is about 130 kW
    breathing: float = 1.0  # volumetric efficiency, over the usual
    efficiency: float = 1.0  # torque for the same fuel, over the usual
    turbo_lag_s: float = 0.0  # of a diesel's air behind its fuel
    unburnt: float = 1.0  # CO and unburnt fuel, over the usual; 0 behind a catalyst
    vapour_kpa: float = VAPOUR_KPA
    fuel_average_s: float = 0.0  # the fuel meter gives its mean over this long
    is_delay_by_flow: bool = False  # the pipe takes longer to pass at a low flow
    blow_by: float = 0.0  # share of the metered air that leaves through the crankcase
    urea: float = 0.0  # solution, as a share of the fuel's mass
    doser: float = 0.0  # fuel that is burnt in the exhaust, as a share of the engine's
    is_doser_metered: bool = False
    condensed: float = 0.0  # share of the water that stays in the pipe; below zero, it comes back
    is_paramagnetic: bool = False


@dataclass
class Cycle:
    time_s: np.ndarray
    speed: np.ndarray  # 0 to 1
    load: np.ndarray  # 0 to 1; below 0 the fuel is cut


def steps(loads, hold_s=40.0, rate_hz=1.0, speeds=None, ramp_s=2.0):
    holds = np.broadcast_to(hold_s, len(loads))
    ends = np.cumsum(holds)
    knots = np.column_stack([ends - holds + ramp_s, ends]).ravel()
    time_s = np.arange(round(ends[-1] * rate_hz)) / rate_hz
    speeds = np.full(len(loads), 0.5) if speeds is None else speeds
    return Cycle(time_s, *(np.interp(time_s, knots, np.repeat(values, 2)) for values in (speeds, loads)))


def steady_cycle(rng, rate_hz):
    count = rng.integers(6, 11)
    loads = rng.permutation(np.linspace(0.05, 1.0, count))
    return steps(loads, rng.uniform(35, 70, count), rate_hz, rng.uniform(0.1, 1, count), rng.uniform(1, 5))


def eight_modes(rate_hz, hold_s=75):
    """Four loads at rated speed, three at an intermediate one, and idle."""
    return steps([1, 0.75, 0.5, 0.1, 1, 0.75, 0.5, 0], hold_s, rate_hz, [1] * 4 + [0.55] * 3 + [0])


def transient_cycle(rng, rate_hz, duration_s=600):
    """A new speed and load every 2 to 12 s, with fuel cuts and a few short holds."""
    knots = np.cumsum(rng.uniform(2, 12, duration_s // 2)) - 2
    loads, speeds = rng.uniform(0, 1, (2, knots.size))
    loads[rng.random(knots.size) < 0.08] = -0.6
    for hold in np.flatnonzero(rng.random(knots.size - 1) < 0.15):
        loads[hold + 1], speeds[hold + 1] = loads[hold], speeds[hold]
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    return Cycle(time_s, np.interp(time_s, knots, speeds), np.interp(time_s, knots, loads))


def _operate(engine, cycle):
    """Richness, dry air in mol/s, and the incomplete combustion."""
    load, speed = np.maximum(cycle.load, 0.0), 0.3 + 0.7 * cycle.speed
    if engine == "diesel":
        richness, air = 0.16 + 0.58 * load, 4.0 * speed * (0.55 + 0.45 * load)
        unburnt = {"co": 0.002 + 0.008 * (1 - load) ** 2, "thc": 0.004 * (1.1 - load), "no2_share": 0.15}
        unburnt["nox"] = 1e-4 + 9e-4 * load
    elif engine == "gasoline":  # engine-out, dithered around lambda 1, and enriched at full load
        richness = 1 + 0.008 * np.sin(2 * np.pi * cycle.time_s / 1.7) + 0.75 * np.maximum(load - 0.8, 0)
        air = 3.0 * speed * (0.15 + 0.85 * load)
        unburnt = {"co": 0.035 / richness**12, "thc": 0.018 - 0.008 * load, "nox": 4e-4 + 2e-3 * load / richness**6}
    elif engine == "hydrogen":
        richness, air = 0.3 + 0.2 * load, 5.0 * speed * (0.3 + 0.7 * load)
        unburnt = {"thc": 0.01 - 0.005 * load, "nox": 2e-5 + 4e-4 * load**2}
    elif engine == "ammonia":
        richness, air = 0.8 + 0.08 * load, 3.0 * speed * (0.25 + 0.75 * load)
        unburnt = {"thc": 0.065 - 0.01 * load, "nox": 2.5e-3}
    else:  # lean-burn, with methane slip
        richness, air = 0.68 - 0.12 * load, 5.0 * speed * (0.25 + 0.75 * load)
        unburnt = {"co": 0.008, "thc": 0.04 - 0.02 * load, "nox": 2e-4 + 1e-4 * load, "no2_share": 0.3}
    firing = cycle.load >= 0
    return richness * firing, air, unburnt | {"nox": unburnt["nox"] * firing}


def _lagged(values, lag_s):
    """Through a first-order lag, on the fine clock."""
    return pd.Series(values).ewm(alpha=1 - np.exp(-0.1 / lag_s), adjust=False).mean().to_numpy() if lag_s else values


def _run_engine(rig, cycle):
    """What truly flows, and what the sample holds."""
    fuel = rig.fuel or ENGINES.get(rig.engine, rig.engine)
    richness, air_mol_s, unburnt = _operate(rig.engine, cycle)
    filling = air_mol_s / (0.3 + 0.7 * cycle.speed)
    if rig.engine == "diesel":  # its fuel sets the load, whatever air it gets
        boosted = _lagged(filling, rig.turbo_lag_s)
        air_mol_s, richness = (
            air_mol_s * boosted / filling * rig.breathing,
            richness * filling / boosted / rig.breathing,
        )
        manifold_kpa = 55 * boosted
    else:
        manifold_kpa = 32 * filling / rig.breathing
    state = SimpleNamespace(
        time=cycle.time_s / max(cycle.time_s[-1], 1), load=np.maximum(cycle.load, 0), air=air_mol_s / air_mol_s.max()
    )

    def at(value):
        return value(state) if callable(value) else value

    unburnt |= {name: rig.unburnt * unburnt[name] for name in ("co", "thc") if name in unburnt}
    dosed = richness * (1 + at(rig.doser))
    moles = exhaust(fuel, dosed, leak=at(rig.leak), vapour_kpa=rig.vapour_kpa, **unburnt)
    metered = dosed if rig.is_doser_metered else richness
    air_kg_h, fuel_kg_h = flows_kg_h(fuel, metered, rig.size * air_mol_s, rig.vapour_kpa)
    # The solution is 32.5 % of urea: CO(NH2)2 + 1.5 O2 = CO2 + 2 H2O + N2.
    solution_g = rig.urea * flows_kg_h(fuel, richness, 1 / 3.6)[1]
    urea = 0.325 * solution_g / 60.06
    for gas, more in {
        "co2": urea,
        "n2": urea,
        "o2": -1.5 * urea,
        "h2o": 2 * urea + 0.675 * solution_g / 18.015,
    }.items():
        moles[gas] = moles[gas] + more
    moles["h2o"] = moles["h2o"] * (1 - at(rig.condensed))
    flows = {"air_flow": air_kg_h / (1 - rig.blow_by), "fuel_flow": fuel_kg_h, "exhaust_flow": air_kg_h + fuel_kg_h}
    gains = {channel: at(gain) for channel, gain in rig.gains.items()}
    return SimpleNamespace(
        moles=moles, flows=flows, richness=dosed, manifold_kpa=manifold_kpa, gains=gains, air_share=state.air
    )


def simulate(rig, cycle, rng=None):
    """The log that the rig writes, with columns that need no configuration."""
    rng, time_s = rng or np.random.default_rng(0), cycle.time_s
    # The gas moves on a finer clock than the logger's, so that delays need not be whole samples.
    is_slow = rig.lag_s or rig.delays_s or rig.fuel_lag_s or rig.fuel_average_s or rig.turbo_lag_s
    fine_s = np.arange(0, time_s[-1] + 0.1, 0.1) if is_slow else time_s
    fine = Cycle(fine_s, np.interp(fine_s, time_s, cycle.speed), np.interp(fine_s, time_s, cycle.load))
    true = _run_engine(rig, fine)
    pipe_s = 0.5 / np.interp(time_s, fine_s, true.air_share) if rig.is_delay_by_flow else 0.0

    def read(channel, truth, share, floor=0.0, lag_s=0.0):
        truth = _lagged(truth * (1 + true.gains.get(channel, 0.0)) + np.zeros_like(fine_s), lag_s)
        delay_s = rig.delays_s.get(channel, 0.0) + (pipe_s if channel in rig.bases else 0.0)
        value = np.interp(time_s - delay_s, fine_s, truth) + rig.offsets.get(channel, 0.0)
        return value + rig.noise * np.hypot(share * value, floor) * rng.standard_normal(time_s.size)

    fuel_kg_h = true.flows["fuel_flow"]
    if rig.fuel_average_s:
        fuel_kg_h = pd.Series(fuel_kg_h).rolling(round(10 * rig.fuel_average_s), min_periods=1).mean().to_numpy()
    torque_nm = 400 * rig.size * rig.efficiency * np.maximum(fine.load, -0.1)
    log = {
        "time [s]": time_s,
        "air_flow [kg/h]": read("air_flow", true.flows["air_flow"], 0.01),
        "fuel_flow [kg/h]": read("fuel_flow", fuel_kg_h, 0.015, 0.01 * rig.size, rig.fuel_lag_s),
        "baro_pressure [kPa]": read("baro_pressure", BARO_KPA, 1e-4),
        "vapour_pressure [kPa]": read("vapour_pressure", rig.vapour_kpa, 5e-3),
        "speed [rpm]": read("speed", 800 + 2400 * fine.speed, 0.002),
        "torque [Nm]": read("torque", torque_nm, 0.005, 0.5 * rig.size),
    }
    for gas, basis in rig.bases.items():
        floor, x = 1e-4 if gas in ("co2", "o2", "h2o") else 2e-6, fraction(true.moles, gas, basis)
        if gas == "o2" and rig.is_paramagnetic:
            x = x - 0.006 * fraction(true.moles, "co2", basis) + 0.44 * fraction(true.moles, "nox", basis)
        log[f"{gas}_{rig.declared_bases.get(gas, basis)} [%]"] = 100 * read(gas, x, 0.003, floor, rig.lag_s)
    if rig.has_lambda_sensor:
        log["lambda_sensor [-]"] = 1 / np.maximum(read("lambda_sensor_richness", true.richness, 0.003), 0.02)
        log["lambda_sensor [-]"] *= 1 + rig.gains.get("lambda_sensor", 0.0)
    if rig.has_exhaust_meter:
        log["exhaust_flow [kg/h]"] = read("exhaust_flow", true.flows["exhaust_flow"], 0.01)
    if rig.has_intake_state:
        log["intake_pressure [kPa]"] = read("intake_pressure", true.manifold_kpa, 0.003)
        log["intake_temp [K]"] = read("intake_temp", 310.0, 5e-4)
    return pd.DataFrame(log)


def table(rig, loads=LOADS, rng=None):
    """A table of steady points, without a time."""
    cycle = Cycle(np.arange(float(len(loads))), np.full(len(loads), 0.5), np.array(loads))
    return simulate(rig, cycle, rng).drop(columns="time [s]")


def write(log, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    pyarrow.csv.write_csv(pa.Table.from_pandas(log, preserve_index=False), path)
    return path


def run(log, folder, config=""):
    """The log through the real pipeline. `config` is the body of its cell's table."""
    return process(write(log, folder / "log.csv"), f"[cells.default]\nflame = false\n{config}")


def checks(processed):
    return {check.check: check for check in processed.results.checks}
