"""The intake's O2 against its CO2. Both dilute the air along one line, so each tells what the other should read."""

import math

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.analysers import GasReading, recirculation
from pipeline.core.analysers.readings import DRY, sample_amount
from pipeline.crosscheck.checks.cross_check import Quantities
from pipeline.crosscheck.model.rig import Pair, RigState


def egr_obstacle(context: LogContext) -> str | None:
    """Why the two cannot be compared."""
    return None if context.analysers.burns_carbon else "The fuel holds no carbon."


def _intake_o2_pair(rig: RigState) -> Pair | None:
    """The exhaust is taken from the flows, so that an exhaust analyser's fault does not show here as well."""
    if egr_obstacle(rig.context):
        return None
    exhaust, air, humidity = rig.exhaust, rig.context.air, rig.readings["humidity"]
    wet_mol_s = exhaust.dry + exhaust.h2o
    share = recirculation(
        "co2",
        rig.analysers.reading("intake_co2", rig.readings),
        GasReading(exhaust.reading("co2", DRY), DRY),
        x_h2o_exhaust=exhaust.h2o / wet_mol_s,
        exhaust_molar_mass_kg_mol=(rig.air_kg_s + rig.fuel_kg_s) / wet_mol_s,
        x_h2o_air=humidity,
        air=air,
    ).mole_fraction
    water = share * exhaust.h2o / wet_mol_s + (1 - share) * humidity
    o2 = share * np.maximum(exhaust.o2, 0.0) / wet_mol_s + (1 - share) * air.o2 * (1 - humidity)
    return rig.readings["intake_o2"], o2 / sample_amount(1 - water, water, rig.analysers.residual_water["intake_o2"])


# The intake's O2 is near the air's whatever the EGR, so the gap is told in vol % and not as a share of the reading.
EGR_QUANTITIES = Quantities(_intake_o2_pair, against="what the intake's CO2 implies", near_zero=math.inf)
