"""An exhaust built forward, molecule by molecule, without `pipeline.core`. Flows are in kg/h and mol/h."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from tests.support.logs import process, write_log

ATOMIC_G_MOL = {"C": 12.0107, "H": 1.00794, "O": 15.9994, "N": 14.0067, "Ar": 39.948}
MOLECULES = {
    "diesel": {"C": 1, "H": 1.85},
    "ch4": {"C": 1, "H": 4},
    "nh3": {"N": 1, "H": 3},
    "h2": {"H": 2},
    "urea": {"C": 1, "H": 4, "N": 2, "O": 1},
    "co": {"C": 1, "O": 1},
    "no": {"N": 1, "O": 1},
    "n2o": {"N": 2, "O": 1},
    "co2": {"C": 1, "O": 2},
    "h2o": {"H": 2, "O": 1},
    "o2": {"O": 2},
    "n2": {"N": 2},
    "ar": {"Ar": 1},
}
DRY_AIR = {"o2": 0.20946, "n2": 0.78087, "ar": 0.00934, "co2": 0.00033}
X_H2O_AIR = 0.012
AMBIENT = {"baro_pressure [kPa]": 100, "vapour_pressure [kPa]": 1.2}


def g_mol(name):
    return sum(ATOMIC_G_MOL[element] * count for element, count in MOLECULES[name].items())


@dataclass
class Gas:
    mol_h: dict

    @property
    def total(self):
        """Diesel is given by its carbon atoms, of which a molecule has thirteen."""
        return sum(self.mol_h.values()) - self.mol_h.get("diesel", 0.0) * 12 / 13

    @property
    def kg_h(self):
        return sum(self.kg_h_of(name) for name in self.mol_h)

    def kg_h_of(self, name):
        return self.mol_h[name] * g_mol(name) / 1e3

    def wet(self, *names):
        return sum(self.mol_h.get(name, 0.0) for name in names) / self.total

    def dry(self, *names):
        return self.wet(*names) / (1 - self.wet("h2o"))

    def mixed_with(self, other, mass_share):
        """This gas with so much of another that the other makes this share of the mass."""
        scale = mass_share / (1 - mass_share) * self.kg_h / other.kg_h
        return Gas({name: self.mol_h.get(name, 0.0) + scale * mol for name, mol in other.mol_h.items()})


def air(kg_h, x_h2o=X_H2O_AIR):
    one_mole = Gas({name: x * (1 - x_h2o) for name, x in DRY_AIR.items()} | {"h2o": x_h2o})
    return Gas({name: mol * kg_h / one_mole.kg_h for name, mol in one_mole.mol_h.items()})


def burn(air_kg_h, streams_kg_h, left_kg_h=(), x_h2o=X_H2O_AIR):
    """The exhaust of these streams, of which `left_kg_h` leaves as it is, and its lambda."""
    streams = dict(streams_kg_h)
    if "urea_solution" in streams:
        solution = streams.pop("urea_solution")
        streams |= {"urea": 0.325 * solution, "h2o": streams.get("h2o", 0.0) + 0.675 * solution}
    fresh = air(air_kg_h, x_h2o).mol_h
    fed, left = ({name: 1e3 * kg / g_mol(name) for name, kg in dict(each).items()} for each in (streams, left_kg_h))
    atoms = Counter()
    for sign, moles in ((1, fresh), (1, fed), (-1, left)):
        for name, mol in moles.items():
            for element, count in MOLECULES[name].items():
                atoms[element] = atoms[element] + sign * count * mol
    o2 = atoms["O"] / 2 - atoms["C"] - atoms["H"] / 4
    products = {"co2": atoms["C"], "h2o": atoms["H"] / 2, "o2": o2, "n2": atoms["N"] / 2, "ar": atoms["Ar"]}
    demand = sum(
        mol * (MOLECULES[name].get("C", 0) + MOLECULES[name].get("H", 0) / 4 - MOLECULES[name].get("O", 0) / 2)
        for name, mol in fed.items()
    )
    return Gas(products | left), fresh["o2"] / demand


def checked(folder, columns, cell="", seed=None):
    """The log of these columns, processed. With a seed, each column that varies gets 0.1 % of noise."""
    rng = np.random.default_rng(seed)

    def fields(value):
        if not np.ndim(value):
            return value if value is None or isinstance(value, str) else float(value)
        return (value * rng.normal(1, 0.0 if seed is None else 1e-3, len(value))).tolist()

    table = {name: value if isinstance(value, list) else fields(value) for name, value in (AMBIENT | columns).items()}
    return process(write_log(folder / "log.csv", table), f"[cells.default]\n{cell}")


def verdicts(log):
    return {check.check: check.verdict for check in log.results.checks if check.verdict != "not_evaluated"}
