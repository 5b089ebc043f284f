"""Dry and humid combustion air (Oren 2019, "Reactant Stream Composition and Molecular Weight")."""

from dataclasses import dataclass

from pipeline.core.arrays import Array, Values, as_array, quiet, within
from pipeline.core.constants import MOLAR_MASS_KG_MOL

# Published compositions are given to six decimals.
_SUM_TOLERANCE = 1e-6
# Any mixture of N2, O2, Ar and CO2 lies within this range, and a value in g/mol lies far outside it.
_MOLAR_MASS_RANGE_KG_MOL = (0.02, 0.05)


@dataclass(frozen=True)
class DryAir:
    """A dry oxidiser: air, enriched air or pure oxygen.

    Parameters
    ----------
    o2, n2, ar, co2 : float
        Mole fractions, which must sum to 1 [mol/mol].
    molar_mass_kg_mol : float
        Molar mass [kg/mol].
    """

    o2: float
    n2: float
    ar: float
    co2: float
    molar_mass_kg_mol: float

    def __post_init__(self) -> None:
        fractions = (self.o2, self.n2, self.ar, self.co2)
        if not (min(fractions) >= 0 and abs(sum(fractions) - 1) < _SUM_TOLERANCE):
            raise ValueError(f"The mole fractions of dry air must be 0 or more and sum to 1, not {fractions}.")
        if not _MOLAR_MASS_RANGE_KG_MOL[0] < self.molar_mass_kg_mol < _MOLAR_MASS_RANGE_KG_MOL[1]:
            raise ValueError(f"Dry air's molar mass is in kg/mol, about 0.029, not {self.molar_mass_kg_mol}.")

    @classmethod
    def from_mole_fractions(cls, *, o2: float, n2: float = 0.0, ar: float = 0.0, co2: float = 0.0) -> "DryAir":
        """An oxidiser whose molar mass follows from its composition.

        Parameters
        ----------
        o2, n2, ar, co2 : float
            Mole fractions, or relative amounts such as `o2=1, n2=3.76`.

        Returns
        -------
        DryAir
            The oxidiser, with its fractions scaled to sum to 1.
        """
        amounts = {"o2": o2, "n2": n2, "ar": ar, "co2": co2}
        total = sum(amounts.values())
        if not total > 0:
            raise ValueError("An oxidiser needs at least one gas with a positive amount.")
        x = {species: amount / total for species, amount in amounts.items()}
        return cls(**x, molar_mass_kg_mol=sum(x[species] * MOLAR_MASS_KG_MOL[species] for species in x))

    @property
    def x(self) -> dict[str, float]:
        """The mole fractions by species."""
        return {"o2": self.o2, "n2": self.n2, "ar": self.ar, "co2": self.co2}

    def with_co2(self, x_co2: float) -> "DryAir":
        """This air with a measured CO2 fraction.

        Parameters
        ----------
        x_co2 : float
            CO2 of the dry air, about 0.0004 [mol/mol].

        Returns
        -------
        DryAir
            The air in which that CO2 has taken the place of O2, as in 40 CFR 1065.655(c).
        """
        if not 0 <= x_co2 < self.o2 + self.co2:
            raise ValueError(f"The CO2 of dry air is a mole fraction, about 0.0004, not {x_co2}.")
        added = x_co2 - self.co2
        molar_mass_kg_mol = self.molar_mass_kg_mol + added * (MOLAR_MASS_KG_MOL["co2"] - MOLAR_MASS_KG_MOL["o2"])
        return DryAir(self.o2 - added, self.n2, self.ar, x_co2, molar_mass_kg_mol)


# Oren states 28.9646 g/mol while his fractions weigh 28.9649, so the products outweigh the air by 1 part in 100,000.
OREN_AIR = DryAir(o2=0.20946, n2=0.78087, ar=0.00934, co2=0.00033, molar_mass_kg_mol=28.9646e-3)
# 40 CFR 1065.1005(f).
CFR_1065_AIR = DryAir(o2=0.209445, n2=0.78084, ar=0.00934, co2=0.000375, molar_mass_kg_mol=28.96559e-3)


def wet_air_molar_mass_kg_mol(x_h2o: Values, air: DryAir = OREN_AIR) -> Array:
    """Molar mass of humid air (Oren 2019, equation gcls.13).

    Parameters
    ----------
    x_h2o : float or array
        Mole fraction of water in the air, 0 to 1 [mol/mol].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Molar mass [kg/mol].
    """
    return air.molar_mass_kg_mol + within(x_h2o, 0, 1) * (MOLAR_MASS_KG_MOL["h2o"] - air.molar_mass_kg_mol)


def dry_air_flow_kg_s(wet_flow_kg_s: Values, x_h2o: Values, air: DryAir = OREN_AIR) -> Array:
    """The dry part of a flow of humid air (from Oren 2019, equation gcls.13).

    Parameters
    ----------
    wet_flow_kg_s : float or array
        Flow of air with its water [kg/s].
    x_h2o : float or array
        Mole fraction of water in the air, 0 to 1 [mol/mol].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Flow of dry air [kg/s].
    """
    return wet_flow_kg_s * _dry_mass_fraction(x_h2o, air)


@quiet
def wet_air_flow_kg_s(dry_flow_kg_s: Values, x_h2o: Values, air: DryAir = OREN_AIR) -> Array:
    """A flow of dry air together with its water: the inverse of `dry_air_flow_kg_s`.

    Parameters
    ----------
    dry_flow_kg_s : float or array
        Flow of dry air [kg/s].
    x_h2o : float or array
        Mole fraction of water in the air, 0 to 1 [mol/mol].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Flow of humid air [kg/s].
    """
    return dry_flow_kg_s / _dry_mass_fraction(x_h2o, air)


def _dry_mass_fraction(x_h2o: Values, air: DryAir) -> Array:
    return (1 - as_array(x_h2o)) * air.molar_mass_kg_mol / wet_air_molar_mass_kg_mol(x_h2o, air)
