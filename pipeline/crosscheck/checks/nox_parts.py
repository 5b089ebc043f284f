"""Whether NOx, NO and NO2 are three readings, or two and a sum.

Most benches measure NOx and NO, and write their difference as NO2. That shows only in the rows as they were logged,
before any correction or delay is applied to one of the three.
"""

from collections.abc import Mapping

import numpy as np

from pipeline.core.arrays import Array
from schemas.rules import Rule
from schemas.tables.findings import Finding

_PARTS = ("nox", "no", "no2")
_LAST_DIGITS = (1e-6, 1e-7, 1e-8)  # to which a logger may round, in mol/mol
_SAME_SHARE = 1e-3  # four significant digits; two analysers' noise alone is more
_MIN_SUMMED_SHARE = 0.9  # of the rows; a logger may read the three at slightly different instants


class NoxParts:
    """Watches the rows of the first pass go by."""

    def __init__(self) -> None:
        self._rows = self._summed_rows = 0

    def observe(self, values: Mapping[str, Array]) -> None:
        """Takes in a block's readings by channel, as logged."""
        if not all(name in values for name in _PARTS):
            return
        parts = np.array([values[name] for name in _PARTS])
        parts = parts[:, (parts > 0).all(axis=0)]  # A bench may cut a negative difference off at zero.
        nox, no, no2 = parts
        rounding = next((step for step in _LAST_DIGITS if np.allclose(parts / step, np.round(parts / step), 0.0)), 0.0)
        self._rows += nox.size
        self._summed_rows += int(np.sum(np.abs(nox - no - no2) <= rounding + _SAME_SHARE * nox))

    def findings(self) -> list[Finding]:
        """Says so when one of the three is worked out from the others."""
        if not self._rows or self._summed_rows < _MIN_SUMMED_SHARE * self._rows:
            return []
        message = "NOx equals NO plus NO2 to the last digit, so one of them is worked out from the others."
        return [Rule.SUMMED_NOX.finding(message, "nox")]
