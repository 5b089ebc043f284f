"""Whether an engine has spark or compression ignition, when the configuration does not say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.context.fuel_streams import FuelStream, most_co2
from pipeline.context.ranges import MIN_EQUIVALENCE_RATIO
from pipeline.core import DryAir, Fuel, stoichiometric_afr
from pipeline.core._fuel_kinds import MAX_PETROL_DENSITY_KG_M3
from pipeline.core.analysers.readings import DRY
from pipeline.core.arrays import Array, quiet
from schemas.config.cell import CellConfig

Ignition = Literal["compression", "spark"]

_MIN_ALCOHOL_O_TO_C = 0.2  # biodiesel has half of this
_MAX_GASOLINE_CARBONS = 9.5  # the molecules of gasoline end at about nonane
_STOICHIOMETRIC_LAMBDA = 1.1  # a diesel smokes long before it gets this rich
_DIESEL_LAMBDA = 1.6  # hardly any spark ignites a liquid fuel's mixture that is leaner
_LEANEST_SPARK_LAMBDA = 2.3  # not even a pre-chamber gas engine runs leaner


@dataclass(frozen=True)
class IgnitionGuess:
    """The kind of ignition that the NOx corrections use."""

    kind: Ignition
    reason: str  # follows "judging by"
    is_toss_up: bool = False


def ignition_of_fuel(fuel: Fuel) -> Ignition | None:
    """The ignition that is usual with this fuel; None when only its H/C is known, or it has no carbon."""
    if not np.all(fuel.carbon_mol_kg > 0):
        return None
    if not fuel.liquid or np.all(fuel.o_to_c > _MIN_ALCOHOL_O_TO_C):
        return "spark"
    if fuel.molar_mass_kg_mol:
        return "spark" if np.all(fuel.carbon_mol_kg * fuel.molar_mass_kg_mol < _MAX_GASOLINE_CARBONS) else "compression"
    if fuel.density_kg_m3:
        return "spark" if fuel.density_kg_m3 < MAX_PETROL_DENSITY_KG_M3 else "compression"
    return None


def guess_ignition(cell: CellConfig, streams: Sequence[FuelStream], lambda_: float) -> IgnitionGuess:
    """From the configuration, else from the fuel and the log's usual lambda, which may be NaN."""
    if cell.ignition:
        return IgnitionGuess(cell.ignition, "the configuration")
    if len(streams) > 1 and any(ignition_of_fuel(stream.fuel) == "compression" for stream in streams):
        return IgnitionGuess("compression", "a diesel fuel among the two")
    fuel = streams[0].fuel
    by_fuel, mixture = ignition_of_fuel(fuel), "the mixture"
    if np.isnan(lambda_):
        return IgnitionGuess(by_fuel or "compression", "the fuel", is_toss_up=by_fuel is None)
    if lambda_ <= _STOICHIOMETRIC_LAMBDA:
        return IgnitionGuess("spark", mixture, is_toss_up=by_fuel == "compression" and cell.fuel is not None)
    if not np.any(fuel.carbon_mol_kg):  # 40 CFR 1065.670 goes by the mixture alone for these
        return IgnitionGuess("compression", f"{mixture} on a fuel without carbon")
    if by_fuel is None:
        return IgnitionGuess("compression", mixture, is_toss_up=lambda_ < _DIESEL_LAMBDA)
    return IgnitionGuess(by_fuel, f"the fuel and {mixture}", by_fuel == "spark" and lambda_ > _LEANEST_SPARK_LAMBDA)


@quiet
def usual_lambda(sample: Mapping[str, Array], streams: Sequence[FuelStream], air: DryAir) -> float:
    """The median lambda of these rows while fuel burns, roughly: humidity and the analysers' basis are left out."""
    fuel = streams[0].fuel
    gas_kg_s = sample.get("air_flow", sample.get("exhaust_flow"))
    if gas_kg_s is not None and all(stream.channel in sample for stream in streams):
        needed_kg_s = sum(sample[stream.channel] * stoichiometric_afr(stream.fuel, air) for stream in streams)
        richness = needed_kg_s / (gas_kg_s if "air_flow" in sample else gas_kg_s - sample["fuel_flow"])
    elif "lambda_sensor" in sample:
        richness = 1 / sample["lambda_sensor"]
    elif "o2" in sample:
        richness = 1 - sample["o2"] / air.o2
    elif "co2" in sample:
        richness = (sample["co2"] + sample.get("co", 0.0)) / most_co2(fuel, air, DRY)
    else:
        return np.nan
    burning = richness[np.isfinite(richness) & (richness > MIN_EQUIVALENCE_RATIO)]
    return 1 / float(np.median(burning)) if burning.size else np.nan
