"""A point's emissions in the forms that limits are written in: per kWh, per kg of fuel and per normal cubic metre."""

import numpy as np

from pipeline import core
from pipeline.context.log_context import LogContext
from pipeline.core.analysers.carbon import EMISSION_MOLAR_MASS_KG_MOL
from pipeline.core.arrays import Array, as_array, nan_unless, positive, quiet
from pipeline.core.constants import G_KWH_PER_KG_J
from pipeline.points.conversion import conversions
from pipeline.timeseries.thinned import Arrays
from schemas.tables.analysers import ALL_EMISSIONS, EMISSIONS, EMITTED_GASES

# Nearer to air than this, the error of an O2 analyser is a fifth of the result at a reference oxygen, or more.
_MOST_DRY_O2 = 0.2


@quiet
def specific_emissions(columns: Arrays, power_w: Array | None, context: LogContext) -> Arrays:
    """From these columns of `samples` or their means. `power_w` is NaN where there is no load, or None without any."""
    fuel_kg_s, results = positive(context.fuel_kg_s(columns)), conversions(columns, context)
    for gas in (gas for gas in ALL_EMISSIONS if f"{gas}_kg_s" in columns):
        if gas in EMISSIONS:
            results[f"{gas}_g_kg_fuel"] = 1e3 * columns[f"{gas}_kg_s"] / fuel_kg_s
        if power_w is not None:
            results[f"{gas}_g_kwh"] = G_KWH_PER_KG_J * columns[f"{gas}_kg_s"] / power_w
    if context.cell.reference_o2 is not None:
        results |= _at_reference_o2(columns, context.cell.reference_o2, context)
    return results


def _at_reference_o2(columns: Arrays, reference_o2: float, context: LogContext) -> Arrays:
    """The O2 is the analyser's where there is one, so that air which leaks into the sample cancels."""
    analysers = context.analysers
    water_per_dry_mol = columns["x_h2o_wet"] / columns["dry_to_wet"]
    readings = {gas: columns[f"x_{gas}_measured"] for gas in analysers.residual_water}

    def dry(gas: str) -> Array:
        return as_array(analysers.reading(gas, readings).dry(water_per_dry_mol))

    x_dry = {gas: dry(gas) for gas in EMITTED_GASES if gas in analysers}
    if "nox" not in analysers and "no" in analysers and "no2" in analysers:
        x_dry["nox"] = dry("no") + dry("no2")
    x_o2_dry = dry("o2") if "o2" in analysers else columns["x_o2_dry"]
    x_o2_dry = nan_unless((x_o2_dry < _MOST_DRY_O2) & ~(context.fuel_kg_s(columns) <= 0), x_o2_dry)
    results = {}
    for gas, x in x_dry.items():
        kg_m3 = core.concentration_at_reference_o2_kg_m3(x, EMISSION_MOLAR_MASS_KG_MOL[gas], x_o2_dry, reference_o2)
        results[f"{gas}_mg_nm3"] = 1e6 * kg_m3
    if "nox" in x_dry:
        humidity_factor = np.where(columns["nox_kg_s"] == 0, 1.0, columns["nox_corrected_kg_s"] / columns["nox_kg_s"])
        results["nox_corrected_mg_nm3"] = results["nox_mg_nm3"] * humidity_factor
    return results
