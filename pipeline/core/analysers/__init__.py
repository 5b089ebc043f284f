"""What exhaust analysers read, and what their readings imply: arrays in, arrays out, in SI units."""

from pipeline.core.analysers.balance import ChemicalBalance, brettschneider_lambda, chemical_balance
from pipeline.core.analysers.carbon import CarbonBalance, carbon_balance
from pipeline.core.analysers.corrections import (
    correct_drift,
    correct_nox_for_humidity,
    correct_removed_water,
    nox_humidity_factor,
)
from pipeline.core.analysers.egr import Recirculation, recirculation
from pipeline.core.analysers.minor_gases import combustion_efficiency
from pipeline.core.analysers.readings import GasReading

__all__ = [
    "CarbonBalance",
    "ChemicalBalance",
    "GasReading",
    "Recirculation",
    "brettschneider_lambda",
    "carbon_balance",
    "chemical_balance",
    "combustion_efficiency",
    "correct_drift",
    "correct_nox_for_humidity",
    "correct_removed_water",
    "nox_humidity_factor",
    "recirculation",
]
