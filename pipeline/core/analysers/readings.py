"""An analyser's reading together with its basis."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Values

DRY = 0.0
WET = 1.0


@dataclass(frozen=True)
class GasReading:
    """A mole fraction as an analyser reads it, with the basis of that reading.

    Parameters
    ----------
    x : float or array
        The reading [mol/mol].
    residual_water : float
        The most water that reaches the analyser [mol/mol]: 0 for a dry reading, 1 for a wet one, and about 0.008 after
        a chiller. A sample never holds more water than the exhaust (40 CFR 1065.659(b)).
    """

    x: Values
    residual_water: float

    def __post_init__(self) -> None:
        if not DRY <= self.residual_water <= WET:
            raise ValueError(f"Residual water is a mole fraction, from 0 (dry) to 1 (wet), not {self.residual_water}.")

    def amount(self, dry: Values, water: Values) -> Values:
        """The amount of this gas in an exhaust.

        Parameters
        ----------
        dry, water : float or array
            The exhaust's dry gas and its water, both in [mol] or both in [mol/s].

        Returns
        -------
        float or array
            The amount of the gas, in the same unit.
        """
        return self.x * sample_amount(dry, water, self.residual_water)

    def dry(self, water_per_dry_mol: Values) -> Values:
        """The reading on a fully dry basis.

        Parameters
        ----------
        water_per_dry_mol : float or array
            The exhaust's water over its dry gas [mol/mol].

        Returns
        -------
        float or array
            Dry mole fraction [mol/mol].
        """
        return self.x if self.residual_water == DRY else self.amount(1.0, water_per_dry_mol)

    def or_zero(self) -> "GasReading":
        """This reading with zero in place of NaN."""
        unknown = np.isnan(self.x)
        return GasReading(np.where(unknown, 0.0, self.x), self.residual_water) if unknown.any() else self


def sample_amount(dry: Values, water: Values, residual_water: float) -> Values:
    """The moles that reach an analyser, of an exhaust with `dry` moles of dry gas and `water` moles of water."""
    if residual_water == DRY:
        return dry
    if residual_water == WET:
        return dry + water
    return dry + np.minimum(water, dry * (residual_water / (1 - residual_water)))
