"""The weighted result of a cycle whose modes are typed in."""

from itertools import pairwise

import numpy as np

from flows.calc.answer import require_finite, show
from flows.calc.options import read
from pipeline import core
from pipeline.core.arrays import Array
from pipeline.core.constants import G_KWH_PER_KG_J
from schemas.config.cycle import Mode, check_weights, standard_cycle
from schemas.errors import UsageError
from schemas.units.parse import Quantity


def weighted(*, mode: list[str], cycle: str | None = None, json: bool = False) -> None:
    """The brake-specific result of a weighted cycle, for one gas or for the fuel.

    Args:
        mode: Once for each mode: its power and its mass flow, "750 kW, 7350 g/h". Without --cycle, add its weight.
        cycle: A built-in cycle, such as D2. Give the modes in its order.
        json: Print JSON; each key names its unit.
    """
    rows = [_read_mode(text, has_weight=cycle is None) for text in mode]
    power_w, flow_kg_s, *typed_weights = np.array(rows).T
    notes: list[str] = []
    try:
        if cycle is None:
            weights = typed_weights[0]
            check_weights(weights)
        else:
            modes = standard_cycle(cycle).modes
            weights = np.array([each.weight for each in modes])
            notes = _check_order(modes, power_w)
            power_w = np.where([each.is_idle for each in modes], 0.0, power_w)
    except ValueError as error:
        raise UsageError(f"{'--mode' if cycle is None else '--cycle'}: {error}.") from None
    result_kg_j = core.composite_brake_specific_kg_j(weights, flow_kg_s, power_w)
    answer = {
        "weighted_power_w": np.average(power_w, weights=weights),
        "weighted_flow_kg_s": np.average(flow_kg_s, weights=weights),
        "weighted_g_kwh": G_KWH_PER_KG_J * require_finite(result_kg_j, "--mode: no mode has any power."),
    }
    show(answer, notes, json)


def _read_mode(text: str, has_weight: bool) -> list[float]:
    parts = [part.strip() for part in text.split(",")]
    quantities = (Quantity.POWER, Quantity.MASS_FLOW, Quantity.FRACTION)[: 2 + has_weight]
    if len(parts) != len(quantities):
        raise UsageError(
            f"--mode: '{text}' is not a power and a mass flow, with a weight unless --cycle is given: "
            f'"750 kW, 7350 g/h{", 0.5" if has_weight else ""}".'
        )
    return [read("--mode", part, quantity) for part, quantity in zip(parts, quantities, strict=True)]


def _check_order(modes: tuple[Mode, ...], power_w: Array) -> list[str]:
    """Raises ValueError unless the powers can be those of these modes. Returns the notes."""
    order = f"in this order: {'; '.join(mode.label for mode in modes)}"
    if len(modes) != len(power_w):
        raise ValueError(f"it has {len(modes)} modes, not {len(power_w)}; give them {order}")
    for index, (mode, following) in enumerate(pairwise(modes)):
        if following.load.value < mode.load.value and power_w[index + 1] >= power_w[index]:
            raise ValueError(f"mode {index + 2} must have less power than mode {index + 1}; give them {order}")
    is_idle_loaded = any(mode.is_idle and power for mode, power in zip(modes, power_w, strict=True))
    return ["The power at idle counts as zero."] if is_idle_loaded else []
