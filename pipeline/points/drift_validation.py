"""Whether an analyser drifted so far that the test is void, by 40 CFR 1065.672(c)."""

from collections.abc import Iterable

import numpy as np

from pipeline.core.constants import G_H_PER_KG_S
from pipeline.points.reduced_log import ReducedLog
from schemas.rules import Rule
from schemas.tables.findings import Finding

_MAX_EFFECT = 0.04  # of the uncorrected result; 40 CFR 1065.550(b)


def _result(reduced: ReducedLog, gas: str) -> tuple[float, str] | None:
    """The gas's result as the regulation compares it, or else the nearest thing that the log gives."""
    totals, points = reduced.emissions.results(), reduced.points.table
    for name, words in ((f"{gas}_g_kwh", "g/kWh"), (f"{gas}_g", "g")):
        if name in totals:
            return totals[name], words
    for table, name, scale, words in (
        (points, f"{gas}_kg_s", G_H_PER_KG_S, "g/h on average"),
        (points, f"x_{gas}_measured", 1e6, "ppm on average"),
        (reduced.snapshots.table, f"x_{gas}_measured", 1e6, "ppm on average"),
    ):
        if name in table and np.isfinite(table[name]).any():
            return scale * float(np.nanmean(table[name])), words
    return None


def validate_drift(uncorrected: ReducedLog, corrected: ReducedLog, gases: Iterable[str]) -> list[Finding]:
    """For each gas, its result before and after the correction for drift."""
    findings = []
    for gas in gases:
        before, after = _result(uncorrected, gas), _result(corrected, gas)
        if not before or not after or not before[0] or before[1] != after[1]:
            continue
        effect = (after[0] - before[0]) / abs(before[0])
        message = (
            f"The drift correction moves {gas} from {before[0]:.5g} to {after[0]:.5g} {after[1]}, by "
            f"{100 * effect:+.1f} %."
        )
        if is_void := abs(effect) > _MAX_EFFECT:
            message += (
                f" That is beyond the {100 * _MAX_EFFECT:g} % of 40 CFR 1065.550, unless it is within that share of "
                "the emission standard. Calibrate the analyser, and repeat the test."
            )
        findings.append(Rule.DRIFT_VALIDATION.finding(message, gas, severity=None if is_void else "info"))
    return findings
