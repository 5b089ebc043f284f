"""Phrases that the checks, the diagnosis and the trends share."""

from pipeline.context.log_context import LogContext
from schemas.channels import GASES
from schemas.tables.display import gas_label


def label_of(channel: str) -> str:
    """An analyser or the lambda sensor, as the subject of a sentence."""
    return gas_label(channel) if channel in GASES else f"The {channel.replace('_', ' ')}"


def reference_of(context: LogContext) -> str:
    """What the mixture is known from."""
    if context.flow_source.meters_mixture:
        return "the flow meters"
    if context.flow_source.rests_on_sensor:
        return "the lambda sensor"
    return f"the {(context.analysers.key_gas or 'co2').upper()} analyser"


def inferred_of(context: LogContext) -> str:
    """What has no instrument of its own."""
    if context.flow_source.is_mixture_alone:
        return "mixture"
    return "air flow" if context.flow_source.meters_fuel else "fuel flow"


def volume_percent(mole_fraction: float) -> str:
    """The size of a mole fraction, in per cent by volume and without its sign."""
    return f"{abs(100 * mole_fraction):.2f} vol %"


def kg_h(flow_kg_s: float) -> str:
    """The size of a flow, in kg/h and without its sign."""
    return f"{abs(3600 * flow_kg_s):.3g} kg/h"


def high_or_low(value: float) -> str:
    """The word for the sign of an error."""
    return "high" if value >= 0 else "low"
