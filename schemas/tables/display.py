"""How the tables are shown to an engineer: labels, units and digits. The report, console and export share these."""

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple

from schemas.channels import TAILPIPE_PREFIX
from schemas.tables.causes import Cause
from schemas.tables.column import NO_UNIT, Column

_MAX_DECIMALS = 6  # beyond these, a column of noise around zero would fill a page


class DisplayUnit(NamedTuple):
    """An engineer's unit: the stored value times `factor`, plus `offset`."""

    symbol: str  # empty for a plain number, a text or a time
    factor: float = 1.0
    offset: float = 0.0
    digits: int = 4  # significant ones, in the largest value of a column


@dataclass(frozen=True)
class Display:
    """One column as an engineer reads it."""

    label: str
    unit: str
    factor: float
    offset: float
    digits: int

    @property
    def heading(self) -> str:
        """The label with its unit, as on an axis."""
        return f"{self.label}, {self.unit}" if self.unit else self.label

    def convert(self, stored: Any) -> Any:
        """A stored number, or an array of them, in `unit`."""
        return stored * self.factor + self.offset

    def decimals(self, largest: float) -> int:
        """The decimals for a column whose largest magnitude, in `unit`, is this."""
        if not largest or not math.isfinite(largest):
            return 0
        return min(max(self.digits - 1 - math.floor(math.log10(abs(largest))), 0), _MAX_DECIMALS)

    def text(self, stored: float) -> str:
        """One stored number in `unit`, rounded, without the unit's symbol."""
        value = self.convert(stored)
        return f"{value:z.{self.decimals(value)}f}"


_PERCENT, _PPM = DisplayUnit("%", 100), DisplayUnit("ppm", 1e6, digits=3)
_COARSE_PERCENT = DisplayUnit("%", 100, digits=3)

# By the unit in which a column is stored. One that is not listed is shown as it is stored.
_UNITS = {
    NO_UNIT: DisplayUnit(""),
    "kg/s": DisplayUnit("kg/h", 3600),
    "mol/s": DisplayUnit("kmol/h", 3.6),
    "mol/mol": _PERCENT,
    "kg/kg": DisplayUnit(""),
    "K": DisplayUnit("°C", offset=-273.15, digits=3),
    "Pa": DisplayUnit("kPa", 1e-3),
    "W": DisplayUnit("kW", 1e-3),
    "J/kg": DisplayUnit("kJ/kg", 1e-3),
    "J/(kg K)": DisplayUnit("kJ/(kg K)", 1e-3),
    "Pa s": DisplayUnit("µPa s", 1e6),
    "W/(m K)": DisplayUnit("mW/(m K)", 1e3),
    "mg/Nm3": DisplayUnit("mg/Nm³"),
    "kg/m3": DisplayUnit("kg/m³"),
    "N m": DisplayUnit("Nm"),
    "rpm": DisplayUnit("rpm", digits=3),
    "s": DisplayUnit("s", digits=3),
}

# The other gases go in capitals.
_GAS_LABELS = {"nox": "NOx", "nox_corrected": "NOx (humidity-corrected)", "nox_sensor": "NOx sensor", "ar": "Argon"}
_TRACE_GASES = ("co", "thc", "nox", "no", "no2", "so2", "ch4", "nh3", "n2o", "h2")  # these are read in ppm
_READ_IN_PPM = (*_TRACE_GASES, "nox_sensor")
_GASES = ("co2", "o2", "h2o", "n2", "ar", "nox_corrected", *_READ_IN_PPM)

# The columns of one gas: the pattern of their names, and their label.
_GAS_COLUMNS = tuple(
    (re.compile(pattern.format(f"(?P<name>(?:{TAILPIPE_PREFIX})?(?P<gas>{'|'.join(_GASES)}))")), label)
    for pattern, label in (
        ("x_{}_measured", "{} measured"),
        ("x_{}_expected", "{} expected"),
        ("x_{}_limit", "{} residual allowed"),
        ("x_{}_wet", "{} wet, from the flows"),
        ("x_{}_dry", "{} dry, from the flows"),
        ("{}_kg_s", "{} mass flow"),
        ("{}_weighted_g_kwh", "{}, weighted"),
        ("{}_g_kwh", "{}"),
        ("{}_g_kg_fuel", "{} per fuel"),
        ("{}_mg_nm3", "{} at reference O2"),
        ("{}_g", "{} emitted"),
        ("{}_conversion", "{} conversion"),
        ("{}_basis", "{} basis"),
        ("{}_delay_s", "{} delay"),
    )
)

# These follow a column's name. They are differences, so a unit's offset does not apply to them.
_SPREADS = {"_u95": "{} uncertainty (95 %)", "_std": "{} standard deviation"}
_SPREAD_DIGITS = 2

# The columns whose name does not make their label, or whose stored unit does not settle the one to show.
_DECLARED: dict[str, str | tuple[str, DisplayUnit]] = {
    "log_id": "Log id",
    "source": "Log",
    "sha256": "SHA-256",
    "processed_at": "Processed",
    "start_time": "Start",
    "end_time": "End",
    "elapsed_s": ("Elapsed time", DisplayUnit("s", digits=6)),
    "exhaust_flow_measured_kg_s": "Exhaust flow, measured",
    "exhaust_flow_mol_s": "Exhaust molar flow",
    "torque_nm": "Torque",
    "value": ("Value", DisplayUnit("", digits=6)),  # its row states its unit
    "baro_pressure_pa": "Barometer",
    "h_to_c": ("H/C ratio", DisplayUnit("")),
    "afr_wet": "Air-fuel ratio, wet air",
    "afr_dry": "Air-fuel ratio, dry air",
    "lambda_flow": "Lambda",
    "lambda_analyser": "Lambda from the analysers",
    "lambda_brettschneider": "Lambda by Brettschneider",
    "dry_to_wet": ("Dry-to-wet factor", DisplayUnit("")),
    "burned_gas_mw_g_mol": "Exhaust molar mass",
    "property_temp_k": "Temperature of the properties",
    "cp_j_kg_k": "Specific heat cp",
    "cv_j_kg_k": "Specific heat cv",
    "gamma": "Ratio of specific heats",
    "prandtl": "Prandtl number",
    "exhaust_chemical_heat_w": "Heat in CO and H2",
    "brake_efficiency": ("Brake efficiency", _COARSE_PERCENT),
    "volumetric_efficiency": ("Volumetric efficiency", _COARSE_PERCENT),
    "combustion_efficiency": ("Combustion efficiency", _PERCENT),
    "bsfc_g_kwh": "BSFC",
    "bsfc_weighted_g_kwh": "BSFC, weighted",
    "bmep_pa": ("BMEP", DisplayUnit("bar", 1e-5, digits=3)),
    "egr_mass_fraction": ("EGR rate by mass", _COARSE_PERCENT),
    "egr_dry_ratio": ("EGR rate, dry", _COARSE_PERCENT),
    "x_o2_charge": "O2 in the charge",
    "work_kwh": "Brake work",
    "fuel_kg": "Fuel used",
    "second_fuel_energy_share": ("Second fuel's share of the energy", _COARSE_PERCENT),
    "mean": ("Mean", DisplayUnit("", digits=6)),
    "std": ("Standard deviation", DisplayUnit("")),
    "bias": ("Bias", _COARSE_PERCENT),
    "size": ("Size", _COARSE_PERCENT),
    "diagnosis_size": ("Size of the fault", _COARSE_PERCENT),
    "diagnosis_message": "Diagnosis in words",
}

# A check or a cause that is not listed goes by its name.
_CHECK_TITLES = {
    "co2": "CO2 against the flows",
    "o2": "O2 against the flows",
    "h2o": "H2O against the flows",
    "lambda": "Lambda, exhaust against flows",
    "co2_o2": "CO2 against O2",
    "exhaust_flow": "Exhaust flow meter",
    "egr": "EGR, by O2 against by CO2",
    "fuel_regression": "Fuel flow against exhaust carbon",
    "fuel_zero": "Fuel meter's zero",
    "nox_sum": "NOx against NO plus NO2",
    "nox_ammonia": "NOx removed against urea",
    "bench_carbon": "Carbon, bench against bench",
    "bench_lambda": "Lambda, bench against bench",
    "bench_delay": "Second bench's timing",
    "bench_nox": "NOx, bench against bench",
}
_CAUSE_LABELS = {cause.value: cause.label for cause in Cause} | {"flow_or_leak": "A flow meter or a leak"}

_WORDS = {"temp": "temperature", "egr": "EGR", "nox": "NOx"} | {
    gas: gas.upper() for gas in ("co2", "o2", "h2o", *_TRACE_GASES) if gas != "nox"
}


def display_of(column: Column) -> Display:
    """How a column of any table is shown. One that nothing here lists goes by its name and its stored unit."""
    for suffix, label in _SPREADS.items():
        if column.name.endswith(suffix):
            base = display_of(replace(column, name=column.name.removesuffix(suffix)))
            return replace(base, label=label.format(base.label), offset=0.0, digits=_SPREAD_DIGITS)
    label, unit = _label_and_unit(column)
    if column.type is datetime:  # the zone is the reader's to choose
        unit = _UNITS[NO_UNIT]
    return Display(label, *unit)


def gas_label(gas: str) -> str:
    """A gas as it is written, such as NOx or Tailpipe NOx."""
    if gas.startswith(TAILPIPE_PREFIX):
        return f"Tailpipe {gas_label(gas.removeprefix(TAILPIPE_PREFIX))}"
    return _GAS_LABELS.get(gas, gas.upper())


def check_title(check: str) -> str:
    """What an engineer calls a value of `checks.check`."""
    return _CHECK_TITLES.get(check) or plain_words(check)


def cause_label(cause: str) -> str:
    """What an engineer calls a cause, a suspect or a diagnosis."""
    return _CAUSE_LABELS.get(cause) or plain_words(cause)


def plain_words(name: str, capital: bool = True) -> str:
    """A name of the tables as words: `co2_analyser` gives "CO2 analyser"."""
    words = " ".join(_WORDS.get(word, word) for word in name.split("_"))
    return words[:1].upper() + words[1:] if capital else words


def _label_and_unit(column: Column) -> tuple[str, DisplayUnit]:
    unit = _UNITS.get(column.unit, DisplayUnit(column.unit))
    if declared := _DECLARED.get(column.name):
        return (declared, unit) if isinstance(declared, str) else declared
    for pattern, label in _GAS_COLUMNS:
        if found := pattern.fullmatch(column.name):
            if column.unit == "mol/mol" and found["gas"] in _READ_IN_PPM:
                unit = _PPM
            elif column.name.endswith("_conversion"):
                unit = _COARSE_PERCENT
            elif column.unit == "kg/s" and found["gas"] != "co2":
                unit = DisplayUnit("g/h", 3.6e6)
            return label.format(gas_label(found["name"])), unit
    unit_in_name = "_" + "_".join(re.findall("[a-z0-9]+", column.unit.lower().replace("%", "pct")))
    return plain_words(column.name.removesuffix(unit_in_name).removeprefix("x_")), unit
