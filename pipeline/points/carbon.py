"""The carbon that enters and leaves the engine over a log."""

from collections.abc import Mapping

import numpy as np

from pipeline.context.doubt import MAX_HARMLESS_EFFECT
from pipeline.context.log_context import LogContext
from pipeline.core import dry_air_flow_kg_s
from pipeline.core.analysers.carbon import emitted_carbon
from pipeline.core.arrays import Array, Mask
from pipeline.core.constants import ATOMIC_MASS_KG_MOL
from pipeline.timeseries.thinned import Thinned
from schemas.rules import Rule
from schemas.tables.findings import Finding
from schemas.text import percent

_CLEARLY_RICH = 1.03  # At this equivalence ratio, CO takes more of the carbon than the balance's limit.
_REGRESSION_SAMPLES = 20_000  # This bounds the memory.
_MAX_TOTALS_ERROR = 0.03  # Sound meters and analysers, at their default accuracies, leave 2.5 % at two sigma.


class CarbonFlows:
    """Carbon in and out, over the time in which the engine fires and the analysers sample it.

    The carbon balance judges those sums. The totals also count fuel cuts, misfires and the seconds around them, so the
    same balance is kept for their time too.
    """

    def __init__(self, context: LogContext) -> None:
        self._context = context
        self.exhaust_kg = self.fuel_kg = self.air_kg = self.duration_s = 0.0
        self.rates = Thinned(_REGRESSION_SAMPLES)  # of the fuel's carbon: "metered" and "emitted"
        self._emitted_in_totals_kg = self._burnt_in_totals_kg = 0.0  # The first is without the air's own carbon.

    def add(self, means: Mapping[str, Array], duration_s: Array, usable: Mask) -> None:
        """Adds these spans, each given by its means and its duration. The carbon balance takes the usable ones."""
        if self._context.analysers.key_gas != "co2" or not self._context.flow_source.meters_fuel:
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
        is_known = ~hides_co & ~np.isnan(emitted + from_air + from_fuel)
        self._emitted_in_totals_kg += float((emitted - from_air)[is_known] @ duration_s[is_known])
        self._burnt_in_totals_kg += float(from_fuel[is_known] @ duration_s[is_known])
        usable = usable & is_known
        self.exhaust_kg += float(emitted[usable] @ duration_s[usable])
        self.fuel_kg += float(from_fuel[usable] @ duration_s[usable])
        self.air_kg += float(from_air[usable] @ duration_s[usable])
        self.duration_s += float(duration_s[usable].sum())
        self.rates.add({"metered": from_fuel[usable], "emitted": (emitted - from_air)[usable]})

    def totals_error(self) -> float | None:
        """How much more carbon the totals hold than the fuel does, as a share of it; None when that is small.

        It is None too when the usable time shows the same error, since the carbon balance then tells of it.
        """
        if self.fuel_kg <= 0 or self._burnt_in_totals_kg <= 0:
            return None
        error = self._emitted_in_totals_kg / self._burnt_in_totals_kg - 1
        usable_error = (self.exhaust_kg - self.air_kg) / self.fuel_kg - 1
        return error if abs(error) > _MAX_TOTALS_ERROR and abs(error - usable_error) > MAX_HARMLESS_EFFECT else None


def unbalanced_totals(error: float, context: LogContext) -> tuple[Finding, list[str]]:
    """The warning for that error, and the channels that it calls into doubt."""
    message = (
        f"The totals hold {percent(error)} {'more' if error > 0 else 'less'} carbon than the fuel that flows in the "
        "same time. The difference arises in rows that the cross-checks leave out: around fuel cuts, stops and "
        "misfires. Check the meters and the CO2 analyser there, before using `co2_g` and the other masses."
    )
    channels = ("co2", "fuel_flow", context.flow_source.air_instrument)
    return Rule.TOTALS_CARBON.finding(message), [name for name in channels if name]
