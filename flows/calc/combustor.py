"""The constant-pressure problems of NACA TN 1086: dry air, no dissociation, 200 to 2000 K."""

from flows.calc.answer import require_finite, show
from flows.calc.fuels import FuelOptions
from flows.calc.gases import DEFAULT_FUEL, NO_MIXTURE, flow_rows, strength_rows
from flows.calc.options import MaybeTyped, MixtureOptions, Typed, read, read_temp_k, require_no_soot
from pipeline import core
from pipeline.core import naca
from pipeline.core.arrays import Values
from pipeline.core.stoichiometry import lean_only
from schemas.errors import UsageError
from schemas.units.parse import Quantity

_TOO_HOT = "The result is above 2000 K, where this method ends because the gas dissociates; use `dynogas calc flame`."
_DISSOCIATION_STARTS_K = 1780.0


def fuel_for_temp(
    *,
    from_temp: Typed,
    to_temp: Typed,
    burned_ratio: Typed = "0",
    fuel_options: FuelOptions = DEFAULT_FUEL,
    json: bool = False,
) -> None:
    """The fuel that heats air, or reheats burned gas, to a target temperature.

    Args:
        from_temp: Such as "500 K".
        to_temp: The target, up to 2000 K.
        burned_ratio: For reheat: the fuel-air ratio that the gas has already.
        json: Print JSON; each key names its unit.
    """
    notes: list[str] = []
    fuel = fuel_options.resolve_with_lhv(notes)
    from_k, to_k = read_temp_k("--from-temp", from_temp, naca.RANGE_K), read_temp_k("--to-temp", to_temp, naca.RANGE_K)
    if to_k < from_k:
        raise UsageError("--to-temp is below --from-temp, and burning fuel cannot cool the gas.")
    burned = read("--burned-ratio", burned_ratio, Quantity.RATIO)
    _require_lean(fuel, burned, "--burned-ratio")
    ratio = require_finite(
        naca.fuel_air_ratio_for_temp(fuel, from_k, to_k, burned),
        f"Even a stoichiometric mixture does not reach {to_k:g} K from {from_k:g} K.",
    )
    _show(fuel, ratio, to_k, {"added_fuel_air_ratio": ratio - burned}, notes, json)


def temp_for_fuel(
    *,
    from_temp: Typed,
    burned_ratio: Typed = "0",
    mixture: MixtureOptions = NO_MIXTURE,
    fuel_options: FuelOptions = DEFAULT_FUEL,
    json: bool = False,
) -> None:
    """The temperature that a lean mixture reaches, or that burned gas reaches when reheated.

    Args:
        from_temp: Such as "500 K".
        burned_ratio: For reheat: the fuel-air ratio that the gas has already. The mixture is then the total.
        json: Print JSON; each key names its unit.
    """
    notes: list[str] = []
    fuel = fuel_options.resolve_with_lhv(notes)
    flows, burned = mixture.resolve(fuel, notes), read("--burned-ratio", burned_ratio, Quantity.RATIO)
    ratio = float(flows.strength.fuel_air_ratio)
    _require_lean(fuel, ratio, "The mixture", flows.slip)
    if burned > ratio * (1 + 1e-12):
        raise UsageError(f"--burned-ratio is more than the total fuel-air ratio, {ratio:.4g}.")
    temp_k = naca.combustion_temp_k(
        fuel, read_temp_k("--from-temp", from_temp, naca.RANGE_K), ratio, min(burned, ratio)
    )
    _show(fuel, ratio, temp_k, flow_rows(mixture, flows), notes, json)


def mix(*, stream: list[str], fuel_options: FuelOptions = DEFAULT_FUEL, json: bool = False) -> None:
    """The temperature of a mixture of burned gases and air.

    Args:
        stream: Its air flow, fuel-air ratio and temperature, as in "1 kg/s, 0.0138, 900 K". Give two or more.
        json: Print JSON; each key names its unit.
    """
    notes: list[str] = []
    fuel = fuel_options.resolve(notes)
    if len(stream) < 2:
        raise UsageError("Give --stream at least twice.")
    streams = [_read_stream(text, fuel) for text in stream]
    mixed = naca.mix(fuel, streams)
    ratio = require_finite(mixed.fuel_air_ratio, "At least one --stream needs an air flow above zero.")
    _require_lean(fuel, ratio, "The mixed gas")
    if any(each.fuel_air_ratio * core.stoichiometric_afr(fuel) > 1 for each in streams):
        notes.append("The CO and H2 of the rich gas burn as it mixes.")
    flows = {"air_flow_kg_s": mixed.air_flow_kg_s, "exhaust_flow_kg_s": mixed.air_flow_kg_s * (1 + ratio)}
    _show(fuel, ratio, mixed.temp_k, flows, notes, json)


def afterburn(
    *,
    exhaust_temp: Typed,
    air_temp: Typed = "25 degC",
    added_air: MaybeTyped = None,
    mixture: MixtureOptions = NO_MIXTURE,
    fuel_options: FuelOptions = DEFAULT_FUEL,
    json: bool = False,
) -> None:
    """The temperature when rich exhaust burns with added air.

    Args:
        exhaust_temp: Of the rich exhaust, whose mixture the other options give.
        air_temp: Of the added air.
        added_air: Added air over original air, by mass, such as 2 or "20 %". By default just enough.
        json: Print JSON; each key names its unit.
    """
    notes: list[str] = []
    fuel = fuel_options.resolve(notes)
    flows = mixture.resolve(fuel, notes)
    ratio, needed = float(flows.strength.fuel_air_ratio), float(flows.strength.equivalence_ratio) - 1
    if needed <= 1e-9:
        advice = flows.slip or "Use `dynogas calc mix`."
        raise UsageError(f"The exhaust is not rich, so nothing is left to burn. {advice}")
    require_no_soot(fuel, ratio, advice=flows.slip)
    added = needed if added_air is None else read("--added-air", added_air, Quantity.FRACTION)
    if added < needed - 1e-9:
        raise UsageError(f"--added-air: this exhaust needs at least {needed:.4g} to burn out.")
    exhaust_k = read_temp_k("--exhaust-temp", exhaust_temp, naca.RANGE_K)
    mixed = naca.afterburn(fuel, ratio, exhaust_k, read_temp_k("--air-temp", air_temp, naca.RANGE_K), added)
    _show(fuel, float(mixed.fuel_air_ratio), mixed.temp_k, {"added_air_ratio": added}, notes, json)


def _read_stream(text: str, fuel: core.Fuel) -> naca.Stream:
    parts = [part.strip() for part in text.split(",")]
    if len(parts) != 3:
        raise UsageError(
            f"--stream: '{text}' is not an air flow, a fuel-air ratio and a temperature: \"1 kg/s, 0.02, 900 K\"."
        )
    ratio = read("--stream", parts[1], Quantity.RATIO)
    require_no_soot(fuel, ratio)
    return naca.Stream(
        read("--stream", parts[0], Quantity.MASS_FLOW), ratio, read_temp_k("--stream", parts[2], naca.RANGE_K)
    )


def _require_lean(fuel: core.Fuel, ratio: float, what: str, advice: str = "") -> None:
    limit = 1 / core.stoichiometric_afr(fuel)
    message = f"{what} is rich: its fuel-air ratio is {ratio:.4g}, and this method ends at stoichiometric, {limit:.4g}."
    require_finite(lean_only(fuel, ratio), f"{message} {advice}".strip())


def _show(
    fuel: core.Fuel, ratio: float, temp_k: Values, more: dict[str, Values], notes: list[str], as_json: bool
) -> None:
    if require_finite(temp_k, _TOO_HOT) > _DISSOCIATION_STARTS_K:
        notes.append("Dissociation, which is left out, begins to matter above 1780 K.")
    strength = core.mixture_strength(fuel, fuel_air_ratio=ratio)
    show({"fuel": fuel.name, "temp_k": temp_k, **more, **strength_rows(strength)}, notes, as_json)
