"""The two sets of gas data that Guha (2001) quotes: Walsh and Fletcher's, and van Wylen, Sonntag and Borgnakke's."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.air import OREN_AIR
from pipeline.core.arrays import Array, Values, horner, within
from pipeline.core.constants import GAS_CONSTANT_J_MOL_K

WALSH_FLETCHER_RANGE_K = (200.0, 2000.0)
VAN_WYLEN_RANGE_K = (300.0, 3500.0)
# The paper turns molar heats into specific heats and back with whole-number molar masses.
WHOLE_MOLAR_MASS_KG_MOL = {"co2": 44e-3, "h2o": 18e-3, "n2": 28e-3, "o2": 32e-3, "ar": 40e-3}


@dataclass(frozen=True)
class WalshFletcherGas:
    """A gas of equation 1a, whose cp in kJ/(kg K) is a polynomial in T/1000."""

    coefficients: tuple[float, ...]

    def cp_j_kg_k(self, temp_k: Values) -> Array:
        """The gas's specific heat, from 200 to 2000 K."""
        return 1e3 * horner(self.coefficients, within(temp_k, *WALSH_FLETCHER_RANGE_K) / 1000)

    def integral(self, temp_k: Values, power: int) -> Array:
        """An integral of cp T^power dT in SI units: enthalpy for a power of 0, entropy for -1."""
        x = within(temp_k, *WALSH_FLETCHER_RANGE_K) / 1000
        terms = dict(enumerate(self.coefficients, start=power + 1))
        total = horner([a / exponent if exponent else 0.0 for exponent, a in terms.items()], x) * x ** (power + 1)
        if 0 in terms:
            total += terms[0] * np.log(x)
        return 1e3 * 1000.0 ** (power + 1) * total


@dataclass(frozen=True)
class VanWylenGas:
    """A gas of equation 1b, whose cp in kJ/(kg K) is a sum of `(coefficient, exponent)` terms in T/100."""

    terms: tuple[tuple[float, float], ...]

    def cp_j_kg_k(self, temp_k: Values) -> Array:
        """The gas's specific heat, from 300 to 3500 K."""
        x = within(temp_k, *VAN_WYLEN_RANGE_K) / 100
        return 1e3 * sum((a * x**exponent for a, exponent in self.terms), 0 * x)

    def integral(self, temp_k: Values, power: int) -> Array:
        """An integral of cp T^power dT in SI units: enthalpy for a power of 0, entropy for -1."""
        x = within(temp_k, *VAN_WYLEN_RANGE_K) / 100
        raised = ((a, exponent + power + 1) for a, exponent in self.terms)
        total = sum((a * (x**exponent / exponent if exponent else np.log(x)) for a, exponent in raised), 0 * x)
        return 1e3 * 100.0 ** (power + 1) * total


# Table 1.
# fmt: off
WALSH_FLETCHER = {
    "air": WalshFletcherGas(
        (0.992313, 0.236688, -1.852148, 6.083152, -8.893933, 7.097112, -3.234725, 0.794571, -0.081873)
    ),
    "o2": WalshFletcherGas((1.006450, -1.047869, 3.729558, -4.934172, 3.284147, -1.095203, 0.145737)),
    "n2": WalshFletcherGas((1.075132, -0.252297, 0.341859, 0.523944, -0.888984, 0.442621, -0.074788)),
    "co2": WalshFletcherGas((0.408089, 2.027201, -2.405549, 2.039166, -1.163088, 0.381364, -0.052763)),
    "h2o": WalshFletcherGas((1.937043, -0.967916, 3.338905, -3.652122, 2.332470, -0.819451, 0.118783)),
}
# fmt: on

_VAN_WYLEN_TERMS: dict[str, tuple[tuple[float, float], ...]] = {
    "n2": ((1.395, 0), (-18.3139, -1.5), (38.311, -2), (-29.3, -3)),
    "o2": ((1.16975, 0), (6.28187e-4, 1.5), (-5.5803, -1.5), (7.4025, -2)),
    "co2": ((-0.0849, 0), (0.69384, 0.5), (-0.09326, 1), (5.49954e-4, 2)),
    "h2o": ((7.9472, 0), (-10.19667, 0.25), (4.59728, 0.5), (-0.20549, 1)),
    "ar": ((2.5e-3 * GAS_CONSTANT_J_MOL_K / WHOLE_MOLAR_MASS_KG_MOL["ar"], 0),),  # monatomic
}
VAN_WYLEN = {gas: VanWylenGas(terms) for gas, terms in _VAN_WYLEN_TERMS.items()}
# Equation 1b has no air, and Appendix 1 needs it above 2000 K, so it is mixed here from its gases by mass.
VAN_WYLEN["air"] = VanWylenGas(
    tuple(
        (a * x * WHOLE_MOLAR_MASS_KG_MOL[gas] / OREN_AIR.molar_mass_kg_mol, exponent)
        for gas, x in OREN_AIR.x.items()
        for a, exponent in _VAN_WYLEN_TERMS[gas]
    )
)
