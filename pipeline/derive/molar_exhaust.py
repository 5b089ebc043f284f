"""The mass of an exhaust flow that is logged in moles or as a standard volume.

Reading makes such a flow a mass flow with dry air's molar mass, since it knows no other. The exhaust's own is 5 % lower
on methane and up to 15 % on hydrogen. It follows from the flows, which may follow from the exhaust flow, so the two are
found by fixed-point iteration: mass flow = molar flow * M(mass flow).
"""

from dataclasses import replace

import numpy as np

from pipeline import core
from pipeline.context.blocks import Block
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, quiet
from pipeline.derive.analyser_columns import exhaust_by_analysers
from pipeline.derive.reactants import reactants
from schemas.config.file_options import channel_unit
from schemas.record import FileDescription

# Each pass cuts the error to a sixth or less, so even on hydrogen this many leave under 1e-5.
_PASSES = 6


def is_logged_in_moles(reading: FileDescription) -> bool:
    """Whether the log has an exhaust flow that counts molecules and not mass."""
    logged = reading.channels.get("exhaust_flow")
    return logged is not None and channel_unit("exhaust_flow", logged.unit).kind in ("molar", "volume")


def with_exhaust_mass(block: Block, context: LogContext) -> Block:
    """The block, with its exhaust flow converted by the exhaust's own molar mass in place of dry air's."""
    exhaust_mol_s = block.values["exhaust_flow"] / core.OREN_AIR.molar_mass_kg_mol
    values = block.values
    for _ in range(_PASSES):
        values = values | {"exhaust_flow": exhaust_mol_s * _molar_mass_kg_mol(values, context)}
    return replace(block, values=values)


@quiet
def _molar_mass_kg_mol(values: dict[str, Array], context: LogContext) -> Array:
    """NaN where a reading that it needs is missing. A row that is flagged as having no exhaust keeps dry air's."""
    fed = reactants(values, context)
    elements = core.air_elements(fed.air_kg_s, fed.x_h2o_air, context.air)
    elements += core.fuel_elements(fed.injected.total_kg_s, fed.injected.mixture)
    burned = core.burn(elements, context.cell.water_gas_constant)
    exhaust = exhaust_by_analysers(values, fed, elements, burned, context)
    molar_mass_kg_mol = (fed.air_kg_s + fed.injected.total_kg_s) / (exhaust.dry + exhaust.h2o)
    has_no_exhaust = fed.states["engine_off"] | fed.states["fuel_without_air"] | burned.beyond_soot_limit
    return np.where(has_no_exhaust, core.OREN_AIR.molar_mass_kg_mol, molar_mass_kg_mol)
