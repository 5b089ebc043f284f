"""The composite results printed in 40 CFR 1065."""

import numpy as np

from pipeline import core
from tests.support.published_rows import Row, Section


def cfr_composites():
    def g_kwh(weights, mass_g, work_kwh, duration_s=1.0):
        mass_kg, work_j = np.array(mass_g) / 1e3, np.array(work_kwh) * 3.6e6
        return 3.6e9 * core.composite_brake_specific_kg_j(np.array(weights), mass_kg, work_j, np.array(duration_s))

    def carbon_error(weights, exhaust_g, fuel_g, air_g, duration_s=1.0):
        exhaust_kg, fuel_kg, air_kg = np.array([exhaust_g, fuel_g, air_g]) / 1e3
        return core.composite_carbon_error(
            np.array(weights),
            exhaust_carbon_kg=exhaust_kg,
            fuel_carbon_kg=fuel_kg,
            air_carbon_kg=air_kg,
            duration_s=np.array(duration_s),
        )

    two_modes = (0.85, 0.15)
    cold_and_hot = g_kwh((0.1428, 0.8572), (70.125, 64.975), (25.783, 25.783))
    from_totals = g_kwh(two_modes, (1.3753, 0.4135), (2.8375, 0), (120, 200))
    from_rates = g_kwh(two_modes, (2.25842, 0.063443), (4.5383, 0))
    carbon_cold_and_hot = carbon_error((1 / 7, 6 / 7), (1255.3, 1247.2), (977.8, 975.3), (280.2, 278.6))
    carbon_modes = carbon_error(two_modes, (2.873, 0.125), (2.864, 0.095), (0.023, 0.024), (123, 306))
    rows = [
        Row("1065.650(g)(1), a cold and a hot run, g/kWh", "2.548", cold_and_hot, 1e-3),
        Row("1065.650(g)(2)(i), two modes by their totals, g/kWh", "0.5001", from_totals, 5e-5),
        Row("1065.650(g)(2)(ii), two modes by their rates, g/kWh", "0.5001", from_rates, 5e-5),
        Row("1065.643(d)(4)(ii), carbon error of a cold and a hot run", "-0.0049", carbon_cold_and_hot, 5e-5),
        Row("1065.643(d)(4)(iii), carbon error of two modes", "-0.0047", carbon_modes, 5e-5),
    ]
    basis = "Held to the printed rounding. The first is held to its last digit, since its inputs give 2.5486."
    return Section("40 CFR 1065.650(g) and 1065.643(d)(4), examples", basis, rows)
