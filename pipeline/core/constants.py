"""Physical constants, conversion factors, and the atoms of every species."""

import math

RAD_S_PER_RPM = math.tau / 60
J_PER_KWH = 3.6e6
G_KWH_PER_KG_J = 1e3 * J_PER_KWH
G_H_PER_KG_S = 1e3 * 3600

# Exact since the 2019 definition of the SI. 40 CFR 1065.1005 still prints the older 8.314472.
GAS_CONSTANT_J_MOL_K = 8.31446261815324
REFERENCE_TEMP_K = 298.15
# The standard state of the NASA polynomials is 1 bar, not 1 atm.
REFERENCE_PRESSURE_PA = 1e5
# Water's enthalpy of vaporisation at 298.15 K: the liquid's formation enthalpy less the vapour's (NASA TM-4513).
WATER_VAPORISATION_J_MOL = 44_004.0

# 40 CFR 1065.1005(f)(2).
ATOMIC_MASS_KG_MOL = {
    "C": 12.0107e-3,
    "H": 1.00794e-3,
    "O": 15.9994e-3,
    "N": 14.0067e-3,
    "S": 32.065e-3,
    "Ar": 39.948e-3,
}

ATOMS: dict[str, dict[str, int]] = {
    "co2": {"C": 1, "O": 2},
    "h2o": {"H": 2, "O": 1},
    "n2": {"N": 2},
    "o2": {"O": 2},
    "co": {"C": 1, "O": 1},
    "h2": {"H": 2},
    "oh": {"O": 1, "H": 1},
    "h": {"H": 1},
    "o": {"O": 1},
    "no": {"N": 1, "O": 1},
    "ar": {"Ar": 1},
    "so2": {"S": 1, "O": 2},
    "no2": {"N": 1, "O": 2},
    "ch4": {"C": 1, "H": 4},
    "nh3": {"N": 1, "H": 3},
}

MOLAR_MASS_KG_MOL = {
    species: sum(count * ATOMIC_MASS_KG_MOL[element] for element, count in atoms.items())
    for species, atoms in ATOMS.items()
}
