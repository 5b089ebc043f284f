"""A log's steady points in engineers' units, as its table, its curves and its maps show them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pipeline.core.arrays import Array, positive
from pipeline.core.constants import RAD_S_PER_RPM
from schemas.channels import ANALYSERS
from schemas.record import Results
from schemas.tables.analysers import EXPECTED_GASES
from schemas.tables.column import doubtful_names
from schemas.tables.display import Display, display_of, gas_label
from schemas.tables.points import POINTS

MAX_POINTS = 1500  # more would only blacken a plot
_LITTLE_GAS = 0.002  # below this fraction, an analyser's zero error would be most of a residual in per cent
_WANDER = 0.1  # of the highest value
_LOADS = ("torque_nm", "brake_power_w", "fuel_flow_kg_s")  # the best measure of load first
_EXTRA, _EXTRA_DIGITS = "extra:", 4
_DECLARED = {column.name: column for column in POINTS.columns}


@dataclass(frozen=True)
class ShownColumn:
    """One value of each point."""

    display: Display
    values: Array  # in the display's unit
    u95: Array | None = None
    doubted: tuple[int, ...] = ()  # The positions of the values that the points' `doubtful` lists.
    std: Array | None = None  # Only an extra channel's scatter is shown.

    @property
    def decimals(self) -> int:
        """Those of the usual value, since one point near idle may be a hundred times the others."""
        known = np.sort(np.abs(self.values[np.isfinite(self.values)]))
        return self.display.decimals(float(known[3 * known.size // 4])) if known.size else 0


class ShownPoints(dict[str, ShownColumn]):
    """By column of `points`, as `<gas>_residual` and as `extra:<channel>`. A column without any value is left out."""

    def __init__(self, results: Results, most: int | None = MAX_POINTS) -> None:
        self.total = len(results.points.get("point", ()))
        self.step = 1 + max(self.total - 1, 0) // (most or self.total or 1)
        self._results = results
        doubted = _doubted_positions(results.doubtful_points[:: self.step])
        bases = {name: basis for gas, basis in results.bases.items() for name in _read_columns(gas)}
        for name in results.points.keys() & _DECLARED.keys():
            display = _display(name)
            if basis := bases.get(name):
                display = replace(display, unit=f"{display.unit} {basis}")
            u95 = self.stored(f"{name}_u95") * display.factor if f"{name}_u95" in results.points else None
            self._add(name, ShownColumn(display, display.convert(self.stored(name)), u95, tuple(doubted[name])))
        if "torque_nm" not in self:  # a generator's log has power instead
            rad_s = positive(self.stored("speed_rpm")) * RAD_S_PER_RPM
            self._add("torque_nm", ShownColumn(_display("torque_nm"), self.stored("brake_power_w") / rad_s))
        for extra in results.point_extras:
            display = Display(extra.channel, extra.unit or "", 1.0, 0.0, _EXTRA_DIGITS)
            mean, std = (np.array(values[:: self.step], np.float64) for values in (extra.mean, extra.std))
            self._add(f"{_EXTRA}{extra.channel}", ShownColumn(display, mean, std=std))
        evaluated = {check.check for check in results.checks if check.verdict != "not_evaluated"}
        for gas in evaluated.intersection(EXPECTED_GASES):
            self._add_residual(gas)

    def stored(self, name: str) -> Array:
        """A column as it is stored; NaN throughout when the log lacks it."""
        return np.array((self._results.points.get(name) or [None] * self.total)[:: self.step], dtype=np.float64)

    @property
    def extras(self) -> list[str]:
        """The keys of the extra channels."""
        return [name for name in self if name.startswith(_EXTRA)]

    @property
    def has_only_flows(self) -> bool:
        """Whether the log has an exhaust composition, but neither a power nor an analyser."""
        has_analyser = any(gas in self._results.bases for gas in ANALYSERS)
        return "burned_gas_mw_g_mol" in self and "brake_power_w" not in self and not has_analyser

    @property
    def is_table(self) -> bool:
        """Whether each row of the log is a point. Such a point has no duration."""
        return bool(self.total) and "duration_s" not in self

    @property
    def load(self) -> str:
        """The best measure of load that most points have."""
        known = (name for name in _LOADS if name in self and np.isfinite(self[name].values).mean() > 0.5)
        return next(known, "point")

    def varies(self, name: str) -> bool:
        """Whether the points differ in this by more than one operating point wanders."""
        if name not in self:
            return False
        values = self[name].values
        return bool(np.nanmax(values) - np.nanmin(values) > _WANDER * np.nanmax(np.abs(values)))

    @property
    def is_judged(self) -> np.ndarray:
        """Marks the points that count in the verdicts."""
        return np.isfinite(self.stored("x_co2_limit")) | np.isfinite(self.stored("x_o2_limit"))

    def _add(self, name: str, quantity: ShownColumn) -> None:
        if np.isfinite(quantity.values).any():
            self[name] = quantity

    def residual_scale(self, gas: str) -> Array:
        """What turns a mole fraction into the unit of the gas's residual; NaN for a point that has none."""
        expected = self.stored(f"x_{gas}_expected")
        # O2 falls to nothing at lambda 1, so its residual is a difference and not a share.
        whole = 1.0 if gas == "o2" else np.where(expected > _LITTLE_GAS, expected, np.nan)
        return np.where(self.is_judged, 100 / whole, np.nan)

    def _add_residual(self, gas: str) -> None:
        measured, expected = (self.stored(name) for name in _read_columns(gas))
        unit = f"vol % {self._results.bases[gas]}" if gas == "o2" else "% of expected"
        display = Display(f"{gas_label(gas)} residual", unit, 1.0, 0.0, digits=2)
        self._add(f"{gas}_residual", ShownColumn(display, (measured - expected) * self.residual_scale(gas)))


def _doubted_positions(doubtful: Sequence[str | None]) -> defaultdict[str, list[int]]:
    """By column, the points at which it is in doubt."""
    positions = defaultdict(list)
    for position, listed in enumerate(doubtful):
        for name in doubtful_names(listed):
            positions[name].append(position)
    return positions


def _read_columns(gas: str) -> tuple[str, str]:
    """The columns that are on the basis of this gas's analyser."""
    return f"x_{gas}_measured", f"x_{gas}_expected"


@cache
def _display(name: str) -> Display:
    return display_of(_DECLARED[name])
