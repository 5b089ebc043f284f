"""Sums over a whole log: work, emitted masses, and the carbon that enters and leaves the engine."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core import dry_air_flow_kg_s
from pipeline.core.analysers.carbon import emitted_carbon
from pipeline.core.arrays import Array, Mask, Values
from pipeline.core.constants import ATOMIC_MASS_KG_MOL, G_KWH_PER_KG_J, J_PER_KWH
from pipeline.points.steady import white_noise
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.thinned import Thinned
from schemas.rules import Rule
from schemas.tables.analysers import EMISSIONS, EMITTED_GASES
from schemas.tables.display import gas_label
from schemas.tables.findings import Finding

# Power under this share of the fuel's is a torque meter's zero error: it would be a BSFC of over 8,000 g/kWh.
_ZERO_LOAD_EFFICIENCY = 0.01
_REAL_SIGMAS = 3  # noise seldom takes a mean further from zero
_CLEAR_SIGMAS = 4  # this far from zero, noise hardly ever changes a row's sign
_ANALYSER_OF = {"nox_corrected": "nox"}
_WHOLE_COVERAGE = 0.9995  # it would be printed as 100.0 %
_MIN_COVERAGE = 0.98  # a total that misses less is still within its instruments' accuracy
_CLEARLY_RICH = 1.03  # at this equivalence ratio, CO takes more of the carbon than the balance's limit
_REGRESSION_SAMPLES = 20_000  # bounds the memory


def is_under_load(power: Values, noise: Values, fuel_power: Values) -> Mask:
    """Whether a mean power or a work is more than its own noise, and than a zero error. NaN says nothing against it."""
    return np.asarray(
        np.greater(power, np.fmax(np.fmax(_REAL_SIGMAS * noise, _ZERO_LOAD_EFFICIENCY * fuel_power), 0.0))
    )


def working_power_w(means: Mapping[str, Array], rows: Integers) -> tuple[Array, Array]:
    """The power that counts as work in each bin of so many rows, and the noise that is left in it.

    Motoring counts as zero. Near zero load, that would turn the positive half of the noise into work, so there the
    rows keep their sign and the noise cancels.
    """
    power_w = means["brake_power_w"]
    noise_w = white_noise(power_w)
    is_near_zero = np.abs(power_w) < _CLEAR_SIGMAS * noise_w * np.sqrt(rows)
    signed_w = np.where(power_w < -_CLEAR_SIGMAS * noise_w, 0.0, power_w)
    return np.where(is_near_zero, signed_w, means["positive_power_w"]), np.where(is_near_zero, noise_w, 0.0)


class Emissions:
    """Masses and work by the rectangle rule of 40 CFR 1065.650(c) and (d).

        mass = sum(mass flow * duration)        work = sum(max(power, 0) * duration)

    A brake-specific result is their ratio over the bins that have both, so that time without a reading adds neither to
    a mass nor to its work.
    """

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


class CarbonFlows:
    """Carbon in and out, over the time in which the engine fires and the analysers sample it."""

    def __init__(self, context: LogContext) -> None:
        self._context = context
        self.exhaust_kg = self.fuel_kg = self.air_kg = self.duration_s = 0.0
        self.rates = Thinned(_REGRESSION_SAMPLES)  # of the fuel's carbon: "metered" and "emitted"

    def add(self, means: Mapping[str, Array], duration_s: Array, usable: Mask) -> None:
        """Adds the usable ones among these spans, each given by its means and its duration."""
        if self._context.analysers.key_gas != "co2":
            return
        air, (main, *others) = self._context.air, self._context.streams
        x_h2o_air = means["vapour_pressure_pa"] / means["baro_pressure_pa"]
        dry_air_mol_s = dry_air_flow_kg_s(means["air_flow_kg_s"], x_h2o_air, air) / air.molar_mass_kg_mol
        from_air = dry_air_mol_s * (air.co2 * ATOMIC_MASS_KG_MOL["C"])
        main_fuel = main.fuel.with_h_to_c(means["h_to_c"]) if np.any(main.fuel.carbon_mol_kg) else main.fuel
        carbon_mol_s = means[main.column] * main_fuel.carbon_mol_kg
        carbon_mol_s += sum(
            means[stream.column] * stream.fuel.carbon_mol_kg for stream in (*others, *self._context.additives)
        )
        from_fuel = carbon_mol_s * ATOMIC_MASS_KG_MOL["C"]
        minor = {gas: np.nan_to_num(means[f"{gas}_kg_s"]) for gas in ("co", "thc", "ch4")}
        emitted = emitted_carbon({"co2": means["co2_kg_s"], **minor})
        # Unmeasured, the CO of a rich mixture would count as lost carbon.
        hides_co = np.isnan(means["co_kg_s"]) & (means["equivalence_ratio"] > _CLEARLY_RICH)
        usable = usable & ~hides_co & ~np.isnan(emitted + from_air + from_fuel)
        self.exhaust_kg += float(emitted[usable] @ duration_s[usable])
        self.fuel_kg += float(from_fuel[usable] @ duration_s[usable])
        self.air_kg += float(from_air[usable] @ duration_s[usable])
        self.duration_s += float(duration_s[usable].sum())
        self.rates.add({"metered": from_fuel[usable], "emitted": (emitted - from_air)[usable]})
