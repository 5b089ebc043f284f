"""Makes the synthetic sample logs: `python sample_data/generate.py [FOLDER]`.

No engine was run. The chemistry is written out here, apart from dynogas's own, so that the samples test it.
"""

import sys
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Columns = dict[str, list[str]]

AIR_G_MOL, WATER_G_MOL, O2_IN_AIR, CO2_IN_AIR = 28.9646, 18.01528, 0.20946, 0.00033
NOTICE = "Synthetic data: no engine was run"


@dataclass(frozen=True)
class Rig:
    """The diesel cell on one day: its fuel, and each instrument's reading over the truth."""

    h_to_c: float = 1.86
    lhv_j_kg: float = 42.8e6
    air_gain: float = 1.002
    co2_gain: float = 1.001


ON_DIESEL, ON_HVO = Rig(), Rig(h_to_c=36 / 17, lhv_j_kg=43.98e6)


def dry_gases(air_kg_h: Array, fuel_kg_h: Array, h_to_c: float, x_water: float) -> tuple[Array, Array, Array]:
    """Dry CO2, O2 and CO in per cent. Rich mixtures follow the water-gas equilibrium with K = 3.5."""
    wet_air = air_kg_h / (AIR_G_MOL * (1 - x_water) + WATER_G_MOL * x_water)
    air, fuel_carbon = wet_air * (1 - x_water), fuel_kg_h / (12.0107 + 1.00794 * h_to_c)
    carbon, water = fuel_carbon + CO2_IN_AIR * air, fuel_carbon * h_to_c / 2 + wet_air * x_water
    spare_o2 = O2_IN_AIR * air - fuel_carbon * (1 + h_to_c / 4)
    short = np.maximum(-2 * spare_o2, 0)
    b = 3.5 * (carbon + short) + water - short
    co = 7 * carbon * short / (b + np.sqrt(b**2 - 35 * carbon * short))
    o2 = np.maximum(spare_o2, 0)
    dry = carbon + o2 + (short - co) + air * (1 - O2_IN_AIR - CO2_IN_AIR)
    return 100 * (carbon - co) / dry, 100 * o2 / dry, 100 * co / dry


def vapour_kpa(temp_c: float, humidity_pct: float) -> float:
    """Buck's equation."""
    return float(humidity_pct / 100 * 0.61121 * np.exp((18.678 - temp_c / 234.5) * temp_c / (257.14 + temp_c)))


def diesel_engine(speed_rpm: Array, torque_nm: Array, lhv_j_kg: float = 42.8e6) -> tuple[Array, Array, Array]:
    """Air in kg/h, fuel in kg/h and exhaust in degC, of a turbocharged 6.7-litre engine."""
    # Friction grows with speed, and the turbocharger is matched to 1800 rpm.
    off_design = (speed_rpm - 1800) / 800
    lost_nm = 90 + 50 * off_design + (25 + 80 * (np.maximum(torque_nm, 0) / 900) ** 2) * off_design**2
    fuel = np.maximum(torque_nm + lost_nm, 0) * speed_rpm * np.pi / 30 / (0.46 * lhv_j_kg) * 3600
    air = 6.7e-3 * speed_rpm / 2 * 60 * 0.88 * 1.17 * (1 + np.maximum(torque_nm, 0) / 750)
    return air, fuel, 70 + 11_000 * fuel / air


class Logger:
    """Adds an instrument's noise, and prints as a logger would."""

    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)

    def __call__(self, true: Array, decimals: int, share: float = 0.002, floor: float = 0.0) -> list[str]:
        noisy = true + self._random.normal(size=len(true)) * (share * np.abs(true) + floor)
        return [f"{value:.{decimals}f}" for value in noisy]


def lagged(values: Array, delay_rows: int, lag_rows: float) -> Array:
    """As an analyser sees it: late, and smoothed."""
    seen = np.concatenate([np.full(delay_rows, values[0]), values[:-delay_rows]])
    for row in range(1, len(seen)):
        seen[row] += (seen[row - 1] - seen[row]) * np.exp(-1 / lag_rows)
    return seen


def ramped(levels: list[float], hold_rows: int) -> Array:
    steps = np.repeat(np.array(levels, dtype=float), hold_rows)
    return np.asarray(np.convolve(np.pad(steps, 2, mode="edge"), np.ones(5) / 5, mode="valid"), dtype=np.float64)


def times(start: datetime, count: int, step_s: float) -> list[str]:
    return [f"{start + timedelta(seconds=row * step_s):%Y-%m-%d %H:%M:%S}" for row in range(count)]


def diesel_log(speed: Array, torque: Array, clock: list[str], seed: int, rig: Rig, lag: bool = False) -> Columns:
    log, rows = Logger(seed), np.ones(len(speed))
    air, fuel, exhaust = diesel_engine(speed, torque, rig.lhv_j_kg)
    co2, o2, _ = dry_gases(air, fuel, rig.h_to_c, vapour_kpa(23, 42) / 99.2)
    nox = 85 * (co2 - 0.033)
    if lag:
        co2, o2, nox = (lagged(gas, 4, 0.8) for gas in (co2, o2, nox))
        exhaust = lagged(exhaust, 1, 8)
    return {
        "Time|": clock,
        "n_engine|rpm": log(speed, 0, 0.001),
        "M_dyno|Nm": log(torque, 1, floor=0.3),
        "MF_IA|kg/h": log(air * rig.air_gain, 1),
        "MF_FUEL|kg/h": log(fuel * 0.999, 3, floor=0.003),
        "p_baro|mbar": log(992 * rows, 1, 0.0001),
        "T_cell|°C": log(23 * rows, 1),
        "RH_cell|%": log(42 * rows, 1),
        "T_exh|°C": log(exhaust, 1),
        "CO2|%": log(co2 * rig.co2_gain, 3, floor=0.002),
        "O2|%": log(o2 * 0.999, 3, 0.001, floor=0.003),
        "NOx|ppm": log(nox, 1, 0.01, floor=0.2),
        "p_manifold|kPa": log(104 * (1 + np.maximum(torque, 0) / 750), 1),
        "T_manifold|°C": log(35 * rows, 1),
    }


def diesel_map(day: int, seed: int, rig: Rig) -> Columns:
    speed, torque = (grid.ravel() for grid in np.meshgrid([1000.0, 1400, 1800, 2200], [100.0, 300, 500, 700, 900]))
    return diesel_log(speed, torque, times(datetime(2026, 3, day, 9), len(speed), 300), seed, rig)


def daily_check(month: int, day: int, rig: Rig) -> Columns:
    """The same six points each morning."""
    speed, torque = np.array([[1000.0, 1000, 1400, 1800, 2200, 2200], [300, 700, 500, 900, 300, 700]])
    return diesel_log(speed, torque, times(datetime(2026, month, day, 7, 30), len(speed), 300), 100 * month + day, rig)


def d2_cycle() -> Columns:
    """The five modes of ISO 8178's cycle D2, a minute each, for a rating of 170 kW at 1800 rpm."""
    torque = ramped([1.0, 0.75, 0.5, 0.25, 0.1], 60) * 170e3 / (1800 * np.pi / 30)
    clock = times(datetime(2026, 2, 27, 10), len(torque), 1)
    return diesel_log(np.full(len(torque), 1800.0), torque, clock, 6, ON_DIESEL, lag=True)


def scr_catalyst(speed: Array, torque: Array) -> Columns:
    """An SCR catalyst that starts cold, with its urea meter, a NOx sensor before it and a heated FTIR behind it."""
    log, x_water, h_to_c = Logger(8), vapour_kpa(23, 42) / 99.2, ON_DIESEL.h_to_c
    air, fuel, exhaust = diesel_engine(speed, torque)
    co2, _, _ = dry_gases(air, fuel, h_to_c, x_water)
    # Flows are in kmol/h. Each atom of the fuel's hydrogen adds a quarter of a mole to the gas.
    wet_air = air / (AIR_G_MOL * (1 - x_water) + WATER_G_MOL * x_water)
    hydrogen = h_to_c * fuel / (12.0107 + 1.00794 * h_to_c)
    dry, wet = wet_air * (1 - x_water) - hydrogen / 4, wet_air + hydrogen / 4
    nox = 85e-6 * (co2 - 0.033) * dry
    catalyst_c = lagged(np.append(25.0, exhaust[1:]), 1, 70)
    conversion = 0.985 / (1 + np.exp((205 - catalyst_c) / 14)) * np.clip((catalyst_c - 160) / 20, 0, 1)
    slip = 0.012 * conversion * nox
    urea = (conversion * nox + slip) / 2  # One mole gives two of ammonia, and one of CO2.
    solution_kg_h = urea * 60.055 / 0.325
    tailpipe = wet + 3.5 * urea + 0.675 * solution_kg_h / WATER_G_MOL
    gases = (co2 * dry + 100 * urea, 1e6 * (1 - conversion) * nox, 1e6 * slip)
    co2_pct, nox_ppm, nh3_ppm = (lagged(gas / tailpipe, 9, 1.2) for gas in gases)
    return {
        "urea_flow|g/h": log(1e3 * solution_kg_h, 1, 0.005),
        "nox_sensor|ppm": log(lagged(0.96e6 * nox / wet, 1, 0.5), 0, 0.01, floor=1.0),
        "tailpipe_co2_wet|%": log(co2_pct * 0.998, 3, floor=0.002),
        "tailpipe_nox_wet|ppm": log(nox_ppm, 1, 0.01, floor=0.2),
        "tailpipe_nh3_wet|ppm": log(nh3_ppm, 1, 0.01, floor=0.2),
    }


def diesel_transient() -> Columns:
    speed = ramped([800, 1200, 1600, 1600, 2000, 1400, 1400, 1800, 2200, 1800, 1000, 800], 60)
    torque = ramped([20, 400, 750, -120, 550, 850, 200, 650, 300, -130, 450, 20], 60)
    columns = diesel_log(speed, torque, times(datetime(2026, 3, 3, 14), len(speed), 1), 2, ON_DIESEL, lag=True)
    for name, row, text in (("MF_IA|kg/h", 150, "#N/A"), ("MF_FUEL|kg/h", 333, ""), ("T_exh|°C", 500, "1e30")):
        columns[name][row] = text
    return columns | scr_catalyst(speed, torque)


def gasoline_sweep() -> Columns:
    log = Logger(4)
    air = ramped([40, 70, 110, 150, 190, 230, 260, 90], 80)
    mixture = ramped([1.0, 1.0, 1.0, 0.97, 0.92, 0.86, 0.8, 1.1], 80)
    fuel, rows = air * 0.9925 / 14.575 / mixture, np.ones(len(air))
    co2, o2, co = (lagged(gas, 5, 1.2) for gas in dry_gases(air, fuel, 1.85, 1.2 / 100.4))
    return {
        "time [s]": [f"{row / 2:.1f}" for row in range(len(air))],
        "speed [rpm]": log(1200 + 14 * air, 0, 0.001),
        "torque [Nm]": log((0.36 * air / 14.7 * 43e6 / 3600 - 1500) / ((1200 + 14 * air) * np.pi / 30), 1),
        "air_flow [g/s]": log(air / 3.6, 2),
        "fuel_flow [g/s]": log(fuel / 3.6, 4),
        "baro_pressure [kPa]": log(100.4 * rows, 2, 0.0001),
        "dew_point [degC]": log(9.7 * rows, 1),
        "exhaust_temp [degC]": log(lagged(520 + 1.3 * air, 1, 12), 1),
        "co2_dry [%]": log(co2 * 1.002, 3),
        "o2_dry [%]": log(o2, 3, floor=0.003),
        "co_dry [%]": log(co, 3, floor=0.001),
        "lambda_sensor [-]": log(mixture, 3),
    }


def five_inputs() -> Columns:
    log, rows = Logger(5), np.ones(6)
    air, fuel, _ = diesel_engine(1500 * rows, np.linspace(50, 900, 6))
    return {
        "air_flow [kg/h]": log(air, 1),
        "fuel_flow [kg/h]": log(fuel, 2),
        "vapor_pressure [kPa]": log(1.3 * rows, 2),
        "baro_pressure [kPa]": log(98.9 * rows, 2, 0.0001),
        "h_to_c [-]": ["1.80"] * 6,
    }


def messy_export() -> str:
    """As a German rig saves it. The barometer above the table is in hPa, although its label says Pa."""
    log, rows = Logger(7), np.ones(8)
    torque = np.linspace(100, 800, 8)
    air, fuel, exhaust = diesel_engine(1500 * rows, torque)
    co2, o2, _ = dry_gases(air, fuel, 1.85, vapour_kpa(21, 48) / 100.8)
    columns = {
        "Zeit|": [f"03.03.2026 10:{5 * row:02}:00" for row in range(8)],
        "Drehzahl|1/min": log(1500 * rows, 0, 0.001),
        "Drehmoment|Nm": log(torque, 1),
        "Luftmasse|kg/h": log(air, 1),
        "FB_VAL|kg/h": log(fuel, 2),
        "T_Umg|°C": log(21 * rows, 1),
        "Feuchte|%": log(48 * rows, 1),
        "T_Abgas|°C": log(exhaust, 0),
        "CO2|Vol%": log(co2, 2),
        "O2|Vol%": log(o2, 2, 0.001),
    }
    columns["T_Abgas|°C"][4] = "----"
    means = [f"{np.mean([float(text) for text in texts if text != '----']):.2f}" for texts in [*columns.values()][1:]]
    clock, *readings = columns.values()
    lines = [
        [NOTICE],
        ["Prüfstand", "P3"],
        ["p_baro [Pa]", "1008"],
        [],
        *zip(*(name.split("|") for name in [*columns, "Bemerkung|"]), strict=True),
        *(
            [time, *(text.replace(".", ",") for text in texts), "Fühler lose" if "----" in texts else ""]
            for time, *texts in zip(clock, *readings, strict=True)
        ),
        ["Mittelwert", *(text.replace(".", ",") for text in means), ""],
    ]
    return "".join(";".join(line) + "\n" for line in lines)


def as_csv(columns: Columns) -> str:
    """Names written "name|unit" get a row of units."""
    names, _, units = zip(*(name.partition("|") for name in columns), strict=True)
    rows = [names, *([units] if any(units) else []), *zip(*columns.values(), strict=True)]
    return f"# {NOTICE}\n" + "".join(",".join(row) + "\n" for row in rows)


def generate(folder: Path) -> None:
    logs = {
        **{f"diesel_cell/daily_02-{day}.csv": daily_check(2, day, ON_HVO) for day in (23, 24, 25)},
        "diesel_cell/daily_02-26.csv": daily_check(2, 26, ON_DIESEL),
        "diesel_cell/d2_cycle.csv": d2_cycle(),
        "diesel_cell/map_monday.csv": diesel_map(2, 1, ON_DIESEL),
        "diesel_cell/transient_tuesday.csv": diesel_transient(),
        # The planted faults: a CO2 analyser with a wrong span for a day, and then an air meter that reads low.
        "diesel_cell/map_wednesday.csv": diesel_map(4, 3, Rig(co2_gain=1.06)),
        **{f"diesel_cell/daily_03-0{day}.csv": daily_check(3, day, Rig(air_gain=0.93)) for day in (5, 6)},
        "gasoline_cell/enrichment.csv": gasoline_sweep(),
        "five_inputs.csv": five_inputs(),
    }
    files = {name: as_csv(columns).encode() for name, columns in logs.items()}
    files["genset_cell/export_0303.csv"] = messy_export().encode("cp1252")
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
