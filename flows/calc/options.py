"""The options that several problems share, and the reading of typed values."""

import math
from dataclasses import dataclass
from typing import Annotated

from cyclopts import Parameter

from flows.calc.slips import RATIO_FLAGS, barometer_slip, flows_slip, ratio_slip
from pipeline import core
from schemas.errors import UsageError
from schemas.units.parse import Quantity, find_unit, parse_quantity, split_quantity

# A value with its unit. It may start with a minus sign: "-10 degC".
Typed = Annotated[str, Parameter(allow_leading_hyphen=True)]
MaybeTyped = Annotated[str | None, Parameter(allow_leading_hyphen=True)]

GAS_RANGE_K = (200.0, 6000.0)
_PRESSURE_RANGE_PA = (100.0, 1e8)
_LARGEST_FLOW_KG_S = 1e9
_HUMIDITY_RANGE_K = (223.15, 373.15)


def read(
    flag: str, text: str, quantity: Quantity, low: float = 0.0, high: float = math.inf, *, advice: str = ""
) -> float:
    """A typed value in SI units, which must lie between `low` and `high`. If not, the error ends in `advice`."""
    try:
        value = parse_quantity(text, quantity)
    except ValueError as error:
        raise UsageError(f"{flag}: {error}.") from None
    if not low - 1e-12 * abs(low) <= value <= high + 1e-12 * abs(high):
        unit = "" if quantity.value in ("-", "1") else f" {quantity.value}"
        limits = f"{low:g}{unit} or more" if high == math.inf else f"from {low:g} to {high:g}{unit}"
        raise UsageError(f"{flag}: '{text}' is {value:g}{unit}, but it must be {limits}. {advice}".strip())
    return min(max(value, low), high)


def read_positive(flag: str, text: str, quantity: Quantity) -> float:
    """A typed value in SI units, which must be more than zero."""
    value = read(flag, text, quantity, -math.inf)
    if value <= 0:
        raise UsageError(f"{flag}: '{text}' must be more than zero.")
    return value


def read_temp_k(flag: str, text: str, range_k: tuple[float, float] = GAS_RANGE_K) -> float:
    """A typed temperature, which must lie within `range_k`."""
    return read(flag, text, Quantity.TEMPERATURE, *range_k)


def read_pressure_pa(flag: str, text: str) -> float:
    """A typed absolute pressure."""
    return read(flag, text, Quantity.PRESSURE, *_PRESSURE_RANGE_PA)


def only_one(values: dict[str, str | None]) -> tuple[str, str] | None:
    """The flag that was given, with its text, of several that exclude each other."""
    given = [(flag, text) for flag, text in values.items() if text is not None]
    if len(given) > 1:
        raise UsageError(f"Give {given[0][0]} or {given[1][0]}, not both.")
    return given[0] if given else None


@Parameter(name="*", group="Humidity of the air (dry unless one is given)")
@dataclass(frozen=True, kw_only=True)
class HumidityOptions:
    baro_pressure: Typed = "101.325 kPa"
    """Barometric pressure."""
    vapour_pressure: MaybeTyped = None
    """Such as "1.2 kPa"."""
    dew_point: MaybeTyped = None
    """Such as "10 degC"."""
    humidity_ratio: MaybeTyped = None
    """Water per dry air, such as "7.5 g/kg"."""
    relative_humidity: MaybeTyped = None
    """Such as "40 %". Needs --ambient-temp."""
    ambient_temp: MaybeTyped = None
    """The temperature at which the relative humidity holds."""

    @property
    def baro_pressure_pa(self) -> float:
        """The typed barometric pressure."""
        return read("--baro-pressure", self.baro_pressure, Quantity.PRESSURE, *_PRESSURE_RANGE_PA, advice=self._slip)

    @property
    def _slip(self) -> str:
        read("--baro-pressure", self.baro_pressure, Quantity.PRESSURE)
        return barometer_slip(self.baro_pressure)

    def x_h2o(self, notes: list[str], air: core.DryAir) -> float:
        """The mole fraction of water in the air. What was assumed, or is doubted, is added to `notes`."""
        if self._slip:
            notes.append(self._slip)
        given = only_one(
            {
                "--vapour-pressure": self.vapour_pressure,
                "--dew-point": self.dew_point,
                "--humidity-ratio": self.humidity_ratio,
                "--relative-humidity": self.relative_humidity,
            }
        )
        if (self.relative_humidity is None) != (self.ambient_temp is None):
            raise UsageError("--relative-humidity and --ambient-temp go together; give both or neither.")
        if given is None:
            notes.append("The air is dry.")
            return 0.0
        if self.ambient_temp is not None:
            temp_k = read_temp_k("--ambient-temp", self.ambient_temp, _HUMIDITY_RANGE_K)
            vapour_pa = float(
                core.vapour_pressure_from_relative_humidity_pa(read(*given, Quantity.FRACTION, 0, 1), temp_k)
            )
        elif self.dew_point is not None:
            vapour_pa = float(core.saturation_pressure_pa(read_temp_k(*given, _HUMIDITY_RANGE_K)))
        elif self.humidity_ratio is not None:
            ratio = read(*given, Quantity.HUMIDITY_RATIO, 0, 1)
            vapour_pa = float(core.vapour_pressure_from_humidity_ratio_pa(ratio, self.baro_pressure_pa, air))
        else:
            vapour_pa = read(*given, Quantity.PRESSURE)
        if vapour_pa >= self.baro_pressure_pa:
            cause = f"a vapour pressure of {vapour_pa:g} Pa is not below the barometric pressure"
            raise UsageError(f"{given[0]}: {cause}. {self._slip}".strip())
        return vapour_pa / self.baro_pressure_pa


@dataclass(frozen=True)
class Flows:
    """The flows of an operating point. `slip` is a remark if the mixture looks mistyped, and otherwise empty."""

    wet_air_kg_s: float
    fuel_kg_s: float
    strength: core.MixtureStrength
    slip: str


@Parameter(name="*", group="Mixture (give --fuel-flow or one of the ratios)")
@dataclass(frozen=True, kw_only=True)
class MixtureOptions:
    air_flow: MaybeTyped = None
    """Wet air by mass, such as "600 kg/h". With a ratio it is optional, and adds the flows to the answer."""
    fuel_flow: MaybeTyped = None
    """By mass or, for a liquid, by volume: "24 kg/h", "29 L/h"."""
    lambda_ratio: Annotated[MaybeTyped, Parameter(name="--lambda")] = None
    """Air over stoichiometric air."""
    equivalence_ratio: MaybeTyped = None
    """Fuel over stoichiometric fuel."""
    afr: MaybeTyped = None
    """Dry air over fuel, by mass."""
    fuel_air_ratio: MaybeTyped = None
    """Fuel over dry air, by mass."""
    excess_air: MaybeTyped = None
    """Such as "20 %"."""

    def resolve(self, fuel: core.Fuel, notes: list[str], x_h2o: float = 0.0, air: core.DryAir = core.OREN_AIR) -> Flows:
        """The flows, for 1 kg/s of air if no air flow was given. A doubt about the mixture is added to `notes`."""
        choices = {
            "--fuel-flow": self.fuel_flow,
            "--lambda": self.lambda_ratio,
            "--equivalence-ratio": self.equivalence_ratio,
            "--afr": self.afr,
            "--fuel-air-ratio": self.fuel_air_ratio,
            "--excess-air": self.excess_air,
        }
        given = only_one(choices)
        if given is None:
            raise UsageError(f"Say how much fuel there is, with one of {', '.join(choices)}.")
        wet_kg_s = 1.0 if self.air_flow is None else read_positive("--air-flow", self.air_flow, Quantity.MASS_FLOW)
        dry_kg_s = float(core.dry_air_flow_kg_s(wet_kg_s, x_h2o, air))
        if self.fuel_flow is not None:
            if self.air_flow is None:
                raise UsageError("--fuel-flow needs --air-flow.")
            measure = {"fuel_air_ratio": _fuel_flow_kg_s(self.fuel_flow, fuel) / dry_kg_s}
        elif self.excess_air is not None:
            if not self.excess_air.strip().endswith("%"):
                raise UsageError(f"--excess-air: write '{self.excess_air}' as a percentage, as in \"20 %\".")
            measure = {"excess_air_pct": 100 * read(*given, Quantity.FRACTION, -0.99)}
        elif self.lambda_ratio is not None:
            measure = {"lambda_ratio": read_positive(*given, Quantity.RATIO)}
        elif self.afr is not None:
            measure = {"air_fuel_ratio": read_positive(*given, Quantity.RATIO)}
        else:
            measure = {
                "equivalence_ratio" if self.fuel_air_ratio is None else "fuel_air_ratio": read(*given, Quantity.RATIO)
            }
        strength = core.mixture_strength(fuel, air=air, **measure)
        fuel_kg_s = dry_kg_s * float(strength.fuel_air_ratio)
        if not wet_kg_s + fuel_kg_s < _LARGEST_FLOW_KG_S:
            raise UsageError("The flow of air or of fuel is too large to be real; check the values and their units.")
        slip = ""
        if given[0] in RATIO_FLAGS:
            slip = ratio_slip(given[0], measure[RATIO_FLAGS[given[0]]], fuel, air)
        elif self.air_flow is not None and self.fuel_flow is not None:
            slip = flows_slip(
                {"--air-flow": self.air_flow, "--fuel-flow": self.fuel_flow}, float(strength.lambda_ratio)
            )
        if slip:
            notes.append(slip)
        return Flows(wet_kg_s, fuel_kg_s, strength, slip)


def _fuel_flow_kg_s(text: str, fuel: core.Fuel) -> float:
    try:
        number, spelling = split_quantity(text)
    except ValueError as error:
        raise UsageError(f"--fuel-flow: {error}.") from None
    unit = find_unit(spelling, Quantity.MASS_FLOW)
    if unit is None or unit.kind != "volume" or unit.standard:
        return read("--fuel-flow", text, Quantity.MASS_FLOW)
    if fuel.density_kg_m3 is None:
        raise UsageError(f"--fuel-flow: '{text}' is a volume; give --density, or the flow by mass.")
    if number < 0:
        raise UsageError(f"--fuel-flow: '{text}' must be 0 or more.")
    return number * unit.scale * fuel.density_kg_m3


def require_no_soot(
    fuel: core.Fuel, fuel_air_ratio: float, x_h2o: float = 0.0, air: core.DryAir = core.OREN_AIR, *, advice: str = ""
) -> None:
    """Refuse a mixture that is beyond the soot limit, with `advice` if there is a likely cause."""
    wet_kg_s = core.wet_air_flow_kg_s(1.0, x_h2o, air)
    if core.burn(core.air_elements(wet_kg_s, x_h2o, air) + core.fuel_elements(fuel_air_ratio, fuel)).beyond_soot_limit:
        ratio = fuel_air_ratio * float(core.stoichiometric_afr(fuel, air))
        raise UsageError(
            f"An equivalence ratio of {ratio:.4g} is beyond the soot limit: too little oxygen is left to turn the "
            f"carbon into CO. {advice or 'Check the amounts of air and fuel, and their units.'}"
        )
