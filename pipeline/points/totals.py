"""Work, fuel and emitted masses over a whole log, and how much of each may be missing."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.context.doubt import MAX_HARMLESS_EFFECT
from pipeline.context.ranges import MIN_EQUIVALENCE_RATIO
from pipeline.core.arrays import Array, Mask, Values, quiet
from pipeline.core.constants import G_KWH_PER_KG_J, J_PER_KWH
from pipeline.points.conversion import ConversionTotals
from pipeline.points.mass_flows import MassFlows
from pipeline.points.steady import white_noise
from pipeline.points.time_account import Timing
from pipeline.timeseries.arrays import Integers
from schemas.channels import tailpipe
from schemas.rules import Rule
from schemas.tables.analysers import ALL_EMISSIONS, CONVERTED_GASES, EMISSIONS
from schemas.tables.display import gas_label
from schemas.tables.findings import Finding
from schemas.text import listed, percent

# Power under this share of the fuel's is a torque meter's zero error: it would be a BSFC of over 8,000 g/kWh.
_ZERO_LOAD_EFFICIENCY = 0.01
_REAL_SIGMAS = 3  # noise seldom takes a mean further from zero
_CLEAR_SIGMAS = 4  # this far from zero, noise hardly ever changes a row's sign
_WORK, _FUEL, _MASSES = "work_kwh", "fuel_kg", tuple(f"{gas}_g" for gas in ALL_EMISSIONS)
TOTALS = (_WORK, _FUEL, *_MASSES)  # As their columns of `logs` are called.
_LABELS = {f"{gas}_g": gas_label(gas) for gas in ALL_EMISSIONS if not gas.endswith("_corrected")}
_LABELS |= {_WORK: "work", _FUEL: "fuel"}
# By column of `logs`, the totals of which it is the ratio.
_RATIOS: dict[str, tuple[str, ...]] = {
    "bsfc_g_kwh": (_FUEL, _WORK),
    **{f"{mass}_kwh": (mass, _WORK) for mass in _MASSES},
    **{f"{gas}_g_kg_fuel": (f"{gas}_g", _FUEL) for gas in EMISSIONS},
    **{f"{gas}_conversion": (f"{gas}_g", tailpipe(f"{gas}_g"), "co2_g", tailpipe("co2_g")) for gas in CONVERTED_GASES},
}
_MOST_NAMED = 4  # A finding names this many columns or points. `doubtful` lists them all.
_WHOLE_COVERAGE = 0.9995  # it would be printed as 100.0 %


def is_under_load(power: Values, noise: Values, fuel_power: Values) -> Mask:
    """Whether a mean power or a work is more than its own noise, and than a zero error. NaN says nothing against it."""
    return np.asarray(
        np.greater(power, np.fmax(np.fmax(_REAL_SIGMAS * noise, _ZERO_LOAD_EFFICIENCY * fuel_power), 0.0))
    )


def columns_of_total(total: str) -> list[str]:
    """A total's own column of `logs`, and the ratios that it enters."""
    return [total, *(name for name, totals in _RATIOS.items() if total in totals)]


@quiet
def working_power_w(means: Mapping[str, Array], rows: Integers) -> tuple[Array, Array]:
    """The power that counts as work in each bin of so many rows, and the noise that is left in it.

    Motoring counts as zero. Near zero load, that would turn the positive half of the noise into work, so there the
    rows keep their sign and the noise cancels. With its fuel cut, the engine is motored beyond doubt.
    """
    power_w, fuel_w = means["brake_power_w"], means["fuel_power_w"]
    is_cut = (fuel_w <= 0) | (means["equivalence_ratio"] < MIN_EQUIVALENCE_RATIO)
    noise_w = _power_noise_w(np.where(is_cut, np.nan, power_w), fuel_w)
    is_near_zero = (np.abs(power_w) < _CLEAR_SIGMAS * noise_w * np.sqrt(rows)) & ~is_cut
    signed_w = np.where(power_w < -_CLEAR_SIGMAS * noise_w, 0.0, power_w)
    return np.where(is_near_zero, signed_w, means["positive_power_w"]), np.where(is_near_zero, noise_w, 0.0)


def _power_noise_w(power_w: Array, fuel_w: Array) -> float:
    """What the fuel shares of the power's movement is the engine's own, so a linear regression takes it out first."""
    of_power, of_fuel = np.diff(power_w, 2), np.diff(fuel_w, 2)
    is_known = np.isfinite(of_power + of_fuel)
    slope = of_power[is_known] @ of_fuel[is_known] / (of_fuel[is_known] @ of_fuel[is_known])
    noise_w = white_noise(power_w)
    return min(noise_w, white_noise(power_w - slope * fuel_w)) if np.isfinite(slope) else noise_w


@dataclass
class _Total:
    """One sum over a log, in kg or J, and what is known of the time that it lacks."""

    amount: float = 0.0
    covered_s: float = 0.0
    interpolated: float = 0.0  # What the time without a reading would add, judging by the readings on either side.
    lacking_fuel_kg: float = 0.0  # The fuel that burns in that time.
    blind_s: float = 0.0  # The part of that time in which not even the fuel is known.
    bridging_variance: float = 0.0
    estimated_s: float = 0.0  # The part of the covered time that the alignment left without a reading.
    unsure: float = 0.0  # How far the estimate for that time may be off.
    beside_fuel: float = 0.0  # The part of the amount in whose time the fuel flow is known.
    fuel_kg: float = 0.0  # The fuel of that time.


@dataclass
class _Work:
    """The work of some bins, with what tells it from noise."""

    work_j: float = 0.0
    variance_j2: float = 0.0
    fuel_j: float = 0.0
    mass_kg: float = 0.0  # Of one gas, over the same bins.

    @property
    def real_j(self) -> float:
        """Zero when it cannot be told from none."""
        return self.work_j if is_under_load(self.work_j, np.sqrt(self.variance_j2), self.fuel_j) else 0.0


class Emissions:
    """Masses and work by the rectangle rule of 40 CFR 1065.650(c) and (d).

        mass = sum(mass flow * duration)        work = sum(max(power, 0) * duration)

    A brake-specific result is their ratio over the bins that have both, so that time without a reading adds neither to
    a mass nor to its work. The same holds for a mass over the fuel.
    """

    def __init__(self) -> None:
        self._totals: defaultdict[str, _Total] = defaultdict(_Total)
        self._works: defaultdict[str, _Work] = defaultdict(_Work)
        self._conversions = ConversionTotals()
        self._running_s = self._gap_s = self._bridged_s = self._fuel_kg = 0.0

    def add(
        self, means: Mapping[str, Array], flows: MassFlows, rows: Integers, timing: Timing, fuel_kg_s: Array
    ) -> dict[str, Array]:
        """Adds these bins, each of so many rows, and returns what each adds to each total.

        The gaps of `timing` must be only those in which the engine may have run.
        """
        power_w, noise_w = working_power_w(means, rows)
        running_s = timing.duration_s * (1 - means["engine_off"])
        self._running_s += running_s.sum()
        self._gap_s += timing.gap_s.sum()
        self._bridged_s += timing.bridged_s[running_s > 0].sum()
        self._fuel_kg += float(np.fmax(fuel_kg_s, 0.0) @ running_s)

        rates = {_WORK: power_w, _FUEL: fuel_kg_s} | {_total_of(column): kg_s for column, kg_s in flows.kg_s.items()}
        amounts = {name: rate * running_s for name, rate in rates.items()}
        fuel_j, variance_j2 = np.nan_to_num(means["fuel_power_w"]) * running_s, np.square(noise_w * running_s)
        for name, amount in amounts.items():
            self._add_to_total(self._totals[name], rates[name], running_s, timing, fuel_kg_s)
            has_both, work = ~np.isnan(amount + amounts[_WORK]), self._works[name]
            work.work_j += amounts[_WORK][has_both].sum()
            work.variance_j2 += variance_j2[has_both].sum()
            work.fuel_j += fuel_j[has_both].sum()
            work.mass_kg += amount[has_both].sum()
        for column, unsure_kg_s in flows.unsure_kg_s.items():
            total = self._totals[_total_of(column)]
            total.estimated_s += running_s[~np.isnan(unsure_kg_s)].sum()
            total.unsure += np.nansum(unsure_kg_s * running_s)
        self._conversions.add(flows.passages, running_s)
        return amounts

    @staticmethod
    def _add_to_total(total: _Total, rate: Array, running_s: Array, timing: Timing, fuel_kg_s: Array) -> None:
        is_known = ~np.isnan(rate)
        total.amount += float(rate[is_known] @ running_s[is_known])
        total.covered_s += running_s[is_known].sum()
        has_fuel = is_known & ~np.isnan(fuel_kg_s)
        total.beside_fuel += float(rate[has_fuel] @ running_s[has_fuel])
        total.fuel_kg += float(fuel_kg_s[has_fuel] @ running_s[has_fuel])
        if timing.bridged_s.any():
            total.bridging_variance += np.nansum(np.square(np.diff(rate) * timing.bridged_s[:-1]))
        lacking_s = np.where(is_known, 0.0, running_s)
        if not (lacking_s.any() or timing.gap_s.any()):
            return
        total.lacking_fuel_kg += float(np.fmax(fuel_kg_s, 0.0) @ lacking_s)
        total.blind_s += lacking_s[np.isnan(fuel_kg_s)].sum() + timing.gap_s.sum()
        if is_known.any():
            position = np.arange(rate.size)
            at_bin, at_gap = (np.interp(position + x, position[is_known], rate[is_known]) for x in (0.0, 0.5))
            total.interpolated += float(np.abs(at_bin) @ lacking_s + np.abs(at_gap) @ timing.gap_s)

    def results(self) -> dict[str, float]:
        """The totals that could be computed, by column of `logs`."""
        results = {}
        for name, total in self._covered().items():
            work = self._works[name]
            if name == _WORK:
                results[name] = work.real_j / J_PER_KWH
                continue
            is_fuel = name == _FUEL
            results[name] = total.amount if is_fuel else 1e3 * total.amount
            if work.real_j:
                results["bsfc_g_kwh" if is_fuel else f"{name}_kwh"] = G_KWH_PER_KG_J * work.mass_kg / work.real_j
            if f"{name}_kg_fuel" in _RATIOS and total.fuel_kg > 0:
                results[f"{name}_kg_fuel"] = 1e3 * total.beside_fuel / total.fuel_kg
        return {name: float(value) for name, value in results.items()} | self._conversions.results()

    def incomplete(self) -> list[str]:
        """The columns of `logs` that missing readings or rows can move by more than is harmless."""
        return list(
            self._moved(self._lacking_shares())
            | self._moved(self._bridging_shares())
            | self._moved(self._unsure_shares())
        )

    def findings(self) -> list[Finding]:
        """Says which totals cover only part of the running time, and where rows are held for longer than usual."""
        whole_s, findings = self._running_s + self._gap_s, []
        shares = {name: total.covered_s / whole_s for name, total in self._covered().items() if name in _LABELS}
        if partial := {name: share for name, share in shares.items() if share < _WHOLE_COVERAGE}:
            of_gaps = f", and {percent(self._gap_s / whole_s)} lies in gaps between the rows" if self._gap_s else ""
            each = ", ".join(f"{_LABELS[name]} {percent(share)}" for name, share in partial.items())
            message = (
                f"The totals leave out up to {percent(1 - min(partial.values()))} of the running time, because "
                f"readings are missing{of_gaps}. The share that each covers: {each}."
            )
            findings.append(self._by_effect(Rule.PARTIAL_TOTALS, message, self._lacking_shares()))
        if shares and self._bridged_s > (1 - _WHOLE_COVERAGE) * whole_s:
            message = (
                f"For {percent(self._bridged_s / whole_s)} of the running time, rows are lost or the logger is slower "
                "than elsewhere. The totals hold each row's readings until the next."
            )
            findings.append(self._by_effect(Rule.BRIDGED_TIME, message, self._bridging_shares()))
        if estimated_s := max((total.estimated_s for total in self._totals.values()), default=0.0):
            message = (
                f"After the shift by their delays, analysers have no reading for {percent(estimated_s / whole_s)} of "
                "the running time. The totals estimate it from the flows and the nearest readings."
            )
            findings.append(self._by_effect(Rule.ESTIMATED_EDGE, message, self._unsure_shares()))
        return findings

    def _covered(self) -> dict[str, _Total]:
        return {name: total for name, total in self._totals.items() if total.covered_s}

    def _lacking_shares(self) -> dict[str, float]:
        """How much of each total may be missing: by interpolation, by the fuel or by the time, whichever is most."""
        shares = {}
        for name, total in self._covered().items():
            interpolated = total.interpolated / (abs(total.amount) + total.interpolated) if total.interpolated else 0.0
            by_fuel = total.lacking_fuel_kg / self._fuel_kg if self._fuel_kg else 0.0
            shares[name] = max(interpolated, by_fuel, total.blind_s / (self._running_s + self._gap_s))
        return shares

    def _bridging_shares(self) -> dict[str, float]:
        """Two standard deviations of the error that comes of holding readings, as a share of each total.

        A flow that changes by d over t bridged seconds is off by about d * t / 2, and these errors are independent.
        """
        totals = self._covered().items()
        return {name: np.sqrt(total.bridging_variance) / abs(total.amount) for name, total in totals if total.amount}

    def _unsure_shares(self) -> dict[str, float]:
        return {name: total.unsure / abs(total.amount) for name, total in self._covered().items() if total.amount}

    def _moved(self, shares: Mapping[str, float]) -> dict[str, float]:
        """By published column, the shares that are more than harmless."""
        moved: dict[str, float] = {}
        for name, share in sorted(shares.items(), key=lambda item: item[1]):
            if share > MAX_HARMLESS_EFFECT:
                moved |= dict.fromkeys(columns_of_total(name), share)
        return {column: moved[column] for column in self.results() if column in moved}

    def _by_effect(self, rule: Rule, message: str, shares: Mapping[str, float]) -> Finding:
        if moved := self._moved(shares):
            return rule.finding(f"{message} That can move {moved_columns(moved)}.", severity="warning")
        return rule.finding(message, severity="info")


def _total_of(mass_flow: str) -> str:
    return f"{mass_flow.removesuffix('_kg_s')}_g"


def moved_columns(effects: Mapping[str, float]) -> str:
    """The columns and their largest effect, as in "`nox_g` and `nox_g_kwh` by up to 5.0 %"."""
    most = max(effects.values())
    size = f"by up to {percent(most)}" if most < 1 else "by any amount"
    return f"{first_few([f'`{name}`' for name in effects])} {size}"


def first_few(phrases: Sequence[str]) -> str:
    """The phrases as one, with those beyond the first few only counted."""
    more = [f"{len(phrases) - _MOST_NAMED:,} more"] if len(phrases) > _MOST_NAMED else []
    return listed([*phrases[:_MOST_NAMED], *more])
