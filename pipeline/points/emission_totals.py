"""Sums over a whole log: work and emitted masses."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from pipeline.timeseries.arrays import Floats, Mask
from schemas.rules import Rule
from schemas.tables.analysers import EMITTED_GASES
from schemas.tables.findings import Finding

EMISSIONS = (*EMITTED_GASES, "nox_corrected")
J_PER_KWH = 3.6e6
_MIN_COVERAGE = 0.98  # a total that misses less is still within its instruments' accuracy


class Emissions:
    """Masses and work by 40 CFR 1065.650(c) and (d). Time without a reading adds neither to a mass nor to its work."""

    def __init__(self) -> None:
        self._sums: defaultdict[str, float] = defaultdict(float)

    def add(self, means: Mapping[str, Floats], duration_s: Floats, is_purging: Mask) -> None:
        """Adds these spans, each given by its means and its duration."""
        work_j = means["positive_power_w"] * duration_s
        has_work = ~np.isnan(work_j)
        running_s = duration_s * (1 - means["engine_off"])
        self._sums["running_s"] += running_s.sum()
        self._sums["work_s"] += running_s[has_work].sum()
        self._sums["work_j"] += work_j[has_work].sum()
        for gas in EMISSIONS:
            mass_kg = means[f"{gas}_kg_s"] * running_s
            has_mass = ~np.isnan(mass_kg) & ~is_purging
            self._sums[f"{gas}_s"] += running_s[has_mass].sum()
            self._sums[f"{gas}_kg"] += mass_kg[has_mass].sum()
            self._sums[f"{gas}_kg_with_work"] += mass_kg[has_mass & has_work].sum()
            self._sums[f"{gas}_work_j"] += work_j[has_mass & has_work].sum()

    def results(self) -> dict[str, float]:
        """The totals that could be computed, by column of `logs`."""
        sums = self._sums
        results = {"work_kwh": sums["work_j"] / J_PER_KWH} if sums["work_s"] else {}
        for gas in EMISSIONS:
            if sums[f"{gas}_s"]:
                results[f"{gas}_g"] = 1e3 * sums[f"{gas}_kg"]
            if sums[f"{gas}_work_j"]:
                results[f"{gas}_g_kwh"] = 1e3 * J_PER_KWH * sums[f"{gas}_kg_with_work"] / sums[f"{gas}_work_j"]
        return {name: float(value) for name, value in results.items()}

    def findings(self) -> list[Finding]:
        """Says which totals cover only part of the running time."""
        running_s = self._sums["running_s"]
        partial = [
            f"{name} {100 * self._sums[f'{name}_s'] / running_s:.0f} %"
            for name in (*EMITTED_GASES, "work")
            if 0 < self._sums[f"{name}_s"] < _MIN_COVERAGE * running_s
        ]
        message = f"Totals cover only the share of the running time that has readings: {', '.join(partial)}."
        return [Rule.PARTIAL_TOTALS.finding(message)] if partial else []
