"""The mixture that was burned, from what the exhaust analysers read."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from flows.calc.answer import require_finite, show
from flows.calc.fuels import FuelOptions
from flows.calc.gases import DEFAULT_FUEL, strength_rows
from flows.calc.options import MaybeTyped, read
from pipeline import core
from pipeline.core.analysers import ChemicalBalance, GasReading, brettschneider_lambda, chemical_balance
from pipeline.core.analysers.readings import DRY, WET
from pipeline.core.arrays import Array, positive
from schemas.errors import UsageError
from schemas.units.parse import Quantity

_AIR = core.OREN_AIR
# The most that any fuel leaves in air, as mole fractions. Burning pure CO gives 35 % of CO2.
_HIGHEST_READINGS = {"co2": 0.35, "o2": 0.21, "co": 0.35, "thc": 0.1}
# Two analysers that are each 2 % off, with a little water left by the chiller, can miss the balance by this share.
_SOUND_MISFIT = 0.04
# Beyond twice that, lambda is in too much doubt to be given.
_LARGEST_MISFIT = 0.08
# A rich engine also leaves up to about this much O2, so a lower reading does not show that the mixture is lean.
_RICH_O2 = 0.01
# Beside so little O2, a share of the CO2 missing beyond one analyser's error is taken to be CO.
_MISSING_CO2 = 0.02
# An estimate of lambda counts as rich below this, since closer to 1 the readings cannot tell.
_RICH_LAMBDA = 0.99
# Beyond this lambda, 0.1 % of O2 or CO2 moves the answer by a tenth or more.
_ROUGH_LAMBDA = 20.0
# Rich mixtures are searched from stoichiometric down to the richest on which an engine runs.
_RICH_LAMBDAS = np.linspace(0.5, 1.0, 51)


@dataclass(frozen=True)
class _Sample:
    """The mole fractions that were read, all on one basis, of a fuel burned in dry air."""

    x: dict[str, float]
    fuel: core.Fuel
    residual_water: float

    @property
    def balance(self) -> ChemicalBalance:
        """The balance of carbon or, without a reading of CO2, that of oxygen."""
        readings = {gas: GasReading(x, self.residual_water) for gas, x in self.x.items()}
        return chemical_balance(readings, self.fuel, 0.0, air=_AIR)

    @property
    def dry(self) -> dict[str, float]:
        water_mol = self.balance.h2o_mol
        return {gas: float(GasReading(x, self.residual_water).dry(water_mol)) for gas, x in self.x.items()}

    @property
    def misfit(self) -> float:
        """The share by which the readings are too high together: the O2 beyond the balance's, over the air's."""
        return (self.dry.get("o2", 0.0) - float(self.balance.o2_mol)) / _AIR.o2

    @property
    def rich_lambda(self) -> float:
        """The lambda of the rich mixture whose exhaust has this CO2 once any O2 has burned; NaN if there is none."""
        ratios = core.mixture_strength(self.fuel, lambda_ratio=_RICH_LAMBDAS).fuel_air_ratio
        gas = core.burn(core.air_elements(1.0, 0.0) + core.fuel_elements(ratios, self.fuel))
        co2 = (gas.x_wet if self.residual_water == WET else gas.x_dry)["co2"]
        # Each mole of O2 that is left beside CO would have made two more of CO2.
        burned_co2 = self.x["co2"] + 2 * self.x.get("o2", 0.0)
        known = np.isfinite(co2)
        return float(np.interp(burned_co2, co2[known], _RICH_LAMBDAS[known], left=np.nan, right=np.nan))

    def __str__(self) -> str:
        return " with ".join(f"{100 * x:.4g} % {gas.upper()}" for gas, x in self.x.items())


def excess_air(
    *,
    co2: MaybeTyped = None,
    o2: MaybeTyped = None,
    co: MaybeTyped = None,
    thc: MaybeTyped = None,
    basis: Literal["dry", "wet"] | None = None,
    fuel_options: FuelOptions = DEFAULT_FUEL,
    json: bool = False,
) -> None:
    """Excess air and lambda from the O2 of an exhaust, its CO2, or both.

    Args:
        co2: Such as "8.4 %".
        o2: Such as "8.8 %".
        co: Needed for a rich exhaust.
        thc: Unburned fuel as carbon atoms, such as "900 ppmC", or as hexane, "150 ppmC6".
        basis: Of all the readings. By default dry, unless the CO2 and O2 fit only a wet exhaust.
        json: Print JSON; each key names its unit.
    """
    notes: list[str] = []
    fuel = fuel_options.resolve(notes)
    x = {
        gas: read(f"--{gas}", text, Quantity.MOLE_FRACTION, 0, _HIGHEST_READINGS[gas])
        for gas, text in {"co2": co2, "o2": o2, "co": co, "thc": thc}.items()
        if text is not None
    }
    if co2 is None and o2 is None:
        raise UsageError('Give --o2, --co2 or both, as in --o2 "3 %".')
    if fuel.carbon_mol_kg == 0 and set(x) != {"o2"}:
        raise UsageError(f"--fuel: {fuel.name} holds no carbon, so give --o2 alone.")
    sample = _Sample(x, fuel, WET if basis == "wet" else DRY)
    require_finite(
        sample.balance.air_fuel_equivalence,
        f"{sample} shows no burned fuel: air itself holds {100 * _AIR.co2:g} % CO2 and {100 * _AIR.o2:g} % O2.",
    )
    if co2 is not None and o2 is not None:
        sample = sample if basis else _on_the_basis_that_fits(sample, notes)
        lambda_ratio = _lambda_from_both(sample, notes)
    else:
        lambda_ratio = _lambda_from_one(sample, notes)
    if basis is None and sample.residual_water == DRY:
        notes.append("The readings are taken as dry.")
    if sample.residual_water == WET and set(x) != {"co2", "o2"}:
        notes.append("The air is taken as dry. Its water would dilute a wet reading further.")
    if lambda_ratio > _ROUGH_LAMBDA:
        notes.append("The exhaust is so close to air that a small error in a reading moves lambda far.")
    strength = core.mixture_strength(fuel, lambda_ratio=lambda_ratio)
    gas = core.burn(core.air_elements(1.0, 0.0) + core.fuel_elements(strength.fuel_air_ratio, fuel))
    if gas.beyond_soot_limit:
        raise UsageError(f"{sample} would put {fuel.name} beyond the soot limit; check the readings and their units.")
    name, fractions = ("wet", gas.x_wet) if sample.residual_water == WET else ("dry", gas.x_dry)
    second = "co" if lambda_ratio < 1 else "o2"
    notes.append(
        f"At this ratio {name} exhaust holds {fractions['co2']:.2%} CO2 and {fractions[second]:.2%} {second.upper()}."
    )
    show({"fuel": fuel.name, **strength_rows(strength)}, notes, json)


def _on_the_basis_that_fits(dry: _Sample, notes: list[str]) -> _Sample:
    """The sample as wet if only that fits and it cannot well be a rich exhaust instead; otherwise as dry."""
    wet = replace(dry, residual_water=WET)
    if dry.x["o2"] < _RICH_O2 or not abs(wet.misfit) <= _SOUND_MISFIT < abs(dry.misfit):
        return dry
    doubt = f"rich, at a lambda of about {dry.rich_lambda:.2f}" if dry.rich_lambda < _RICH_LAMBDA else "in doubt"
    notes.append(
        f"The readings are taken as wet, since they are {-dry.misfit:.0%} too low for a dry exhaust of "
        f"{dry.fuel.name}. If they are dry, the mixture is {doubt}: give --co, or check --fuel."
    )
    return wet


def _lambda_from_both(sample: _Sample, notes: list[str]) -> float:
    x, fuel, misfit = sample.x, sample.fuel, sample.misfit
    may_be_rich = "co" not in x and x["o2"] < _RICH_O2
    if may_be_rich and misfit < -_MISSING_CO2 and sample.rich_lambda < _RICH_LAMBDA:
        wet_fits = abs(replace(sample, residual_water=WET).misfit) <= _SOUND_MISFIT and sample.residual_water == DRY
        raise UsageError(
            f"{sample} is too little CO2 for a lean exhaust of {fuel.name}: it looks rich, at a lambda of about "
            f"{sample.rich_lambda:.2f}. Give --co for an answer{', or --basis wet if that is so' if wet_fits else ''}; "
            "or else check --fuel."
        )
    discord = f"together they are {abs(misfit):.0%} too {'high' if misfit > 0 else 'low'}"
    causes = "the analysers, --fuel and --basis" + (", or give --co" if misfit < 0 and "co" not in x else "")
    if not abs(misfit) <= _LARGEST_MISFIT:
        raise UsageError(f"No exhaust of {fuel.name} holds {sample}: {discord}. Check {causes}.")
    if abs(misfit) > _SOUND_MISFIT:
        notes.append(f"The readings do not quite fit {fuel.name}: {discord}. Check {causes}.")
    if may_be_rich:
        notes.append("CO is taken as zero. Near stoichiometric give --co: each 1 % takes about 0.03 off lambda.")
    if set(x) == {"co2", "o2"}:
        lambda_ratio = 1 + core.excess_air_from_co2_and_o2_pct(x["co2"], x["o2"], fuel) / 100
    else:
        lambda_ratio = _brettschneider_without_air_co2(sample)
    return require_finite(lambda_ratio, f"{sample} is no more CO2 than the air itself holds; check the readings.")


def _brettschneider_without_air_co2(sample: _Sample) -> Array:
    """Brettschneider's lambda of the fuel's carbon alone. With the air's CO2 it would read low when very lean."""
    dry = {"co": 0.0, "thc": 0.0} | sample.dry
    from_air = _AIR.co2 * sample.balance.dry_air_mol / positive(dry["co2"] + dry["co"])
    # The air's carbon comes off CO2 and CO alike, since their ratio sets the water-gas equilibrium. It all came in as
    # CO2, so the part that is taken off as CO takes its second oxygen atom from the O2.
    co2, co, o2 = dry["co2"] * (1 - from_air), dry["co"] * (1 - from_air), dry["o2"] - dry["co"] * from_air / 2
    return brettschneider_lambda(sample.fuel, co2=co2, o2=o2, co=co, thc=dry["thc"])


def _lambda_from_one(sample: _Sample, notes: list[str]) -> float:
    x, fuel = sample.x, sample.fuel
    if "co2" in x and not sample.misfit <= _SOUND_MISFIT:
        raise UsageError(
            f"No exhaust of {fuel.name} holds {sample}: that is {sample.misfit:.0%} more than its air can give. "
            "Check the analysers, --fuel and --basis."
        )
    if "co" not in x and "o2" in x and x["o2"] < _RICH_O2:
        fix = "give --co" if fuel.carbon_mol_kg else "O2 cannot tell them apart"
        if x["o2"] == 0:
            raise UsageError(f"Every rich or stoichiometric mixture leaves no O2; {fix}.")
        notes.append(f"A rich exhaust can hold this much O2 too, and lambda is then lower; {fix}.")
    if "co" not in x and "co2" in x and sample.rich_lambda < _RICH_LAMBDA:
        notes.append(
            f"The exhaust is taken as lean. A rich one at lambda {sample.rich_lambda:.2f} holds the same CO2; "
            "give --o2 or --co to tell them apart."
        )
    return float(sample.balance.air_fuel_equivalence)
