"""Sums over a whole log: work and emitted masses."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.core.constants import G_KWH_PER_KG_J, J_PER_KWH
from pipeline.points.load import is_under_load, working_power_w
from pipeline.timeseries.arrays import Integers
from schemas.rules import Rule
from schemas.tables.analysers import EMISSIONS, EMITTED_GASES
from schemas.tables.display import gas_label
from schemas.tables.findings import Finding

_ANALYSER_OF = {"nox_corrected": "nox"}
_WHOLE_COVERAGE = 0.9995  # it would be printed as 100.0 %
_MIN_COVERAGE = 0.98  # a total that misses less is still within its instruments' accuracy


class Emissions:
    """Masses and work by 40 CFR 1065.650(c) and (d). Time without a reading adds neither to a mass nor to its work."""

    def __init__(self) -> None:
        self._sums: defaultdict[str, float] = defaultdict(float)

    def add(self, means: Mapping[str, Array], rows: Integers, duration_s: Array, purged: Mapping[str, Mask]) -> None:
        """Adds these bins, each given by its means, rows and duration. `purged` marks those to leave out of a gas."""
        power_w, noise_w = working_power_w(means, rows)
        work_j = power_w * duration_s
        has_work = ~np.isnan(work_j)
        running_s = duration_s * (1 - means["engine_off"])
        fuel_j = np.nan_to_num(means["fuel_power_w"]) * duration_s

        def add_work(name: str, counts: Mask) -> None:
            self._sums[f"{name}_j"] += work_j[counts].sum()
            self._sums[f"{name}_fuel_j"] += fuel_j[counts].sum()
            self._sums[f"{name}_variance_j2"] += np.square(noise_w * duration_s)[counts].sum()

        self._sums["running_s"] += running_s.sum()
        self._sums["work_s"] += running_s[has_work].sum()
        add_work("work", has_work)
        for gas in EMISSIONS:
            mass_kg = means[f"{gas}_kg_s"] * running_s
            has_mass = ~np.isnan(mass_kg) & ~purged[_ANALYSER_OF.get(gas, gas)]
            self._sums[f"{gas}_s"] += running_s[has_mass].sum()
            self._sums[f"{gas}_kg"] += mass_kg[has_mass].sum()
            self._sums[f"{gas}_kg_with_work"] += mass_kg[has_mass & has_work].sum()
            add_work(f"{gas}_work", has_mass & has_work)

    def _work_j(self, name: str) -> float:
        """A sum of work; zero when it cannot be told from none."""
        sums = self._sums
        is_real = is_under_load(sums[f"{name}_j"], np.sqrt(sums[f"{name}_variance_j2"]), sums[f"{name}_fuel_j"])
        return sums[f"{name}_j"] if is_real else 0.0

    def results(self) -> dict[str, float]:
        """The totals that could be computed, by column of `logs`."""
        sums = self._sums
        results = {"work_kwh": self._work_j("work") / J_PER_KWH} if sums["work_s"] else {}
        for gas in EMISSIONS:
            if sums[f"{gas}_s"]:
                results[f"{gas}_g"] = 1e3 * sums[f"{gas}_kg"]
            if work_j := self._work_j(f"{gas}_work"):
                results[f"{gas}_g_kwh"] = G_KWH_PER_KG_J * sums[f"{gas}_kg_with_work"] / work_j
        return {name: float(value) for name, value in results.items()}

    def findings(self) -> list[Finding]:
        """Says which totals cover only part of the running time, and how much they leave out."""
        running_s = self._sums["running_s"]
        shares = {
            name: self._sums[f"{name}_s"] / running_s for name in (*EMITTED_GASES, "work") if self._sums[f"{name}_s"]
        }
        partial = {name: share for name, share in shares.items() if share < _WHOLE_COVERAGE}
        if not partial:
            return []
        listed = ", ".join(
            f"{name if name == 'work' else gas_label(name)} {100 * share:.1f} %" for name, share in partial.items()
        )
        message = (
            f"The totals leave out up to {100 * (1 - min(partial.values())):.1f} % of the running time, for want of "
            f"readings. The share that each covers: {listed}."
        )
        return [
            Rule.PARTIAL_TOTALS.finding(message, severity="info" if min(partial.values()) >= _MIN_COVERAGE else None)
        ]
