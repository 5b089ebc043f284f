"""How far each emitted mass depends on the exact delay of its analyser.

A mass is the sum of flow times reading. The gas takes longer through the exhaust at low flow, and the analyser smears
it, so no one delay is right for a whole transient. With M(d) for the mass when the reading is moved by d more seconds,

    effect = (|M(d) - M(-d)| + s * |M(d) + M(-d) - 2 M(0)|) / (2 M(0))

The first term is what an error of d in the delay does, and the second is what smearing has done. Where no delay is
known, the effect is that of a usual one.
"""

from collections.abc import Collection, Mapping

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, quiet
from schemas.rules import Rule
from schemas.tables.analysers import ALL_EMISSIONS
from schemas.tables.display import gas_label
from schemas.tables.findings import Finding
from schemas.text import percent

_USUAL_DELAY_S = 8.0
# Without a gas meter the flow comes from another analyser, which shares most of the way.
_DELAY_ERROR_S, _ERROR_ON_ONE_BENCH_S = 1.5, 1.0
_SMEARED_SHARE = 0.5  # The s above. A usual analyser smears a step about as much as this mixture of two delays does.
# Any road cycle has an effect of a few per cent that no setting removes, so only a larger one is a warning.
_NOTED, _WARNED = 0.03, 0.07


class DelayEffects:
    """Sums each gas's readings with the flow as it is, and with the flow moved."""

    def __init__(self, context: LogContext, aligned: Collection[str]) -> None:
        source = context.flow_source
        key_gas = None if source.gas_meter else context.analysers.key_gas  # Its mass then follows from the fuel.
        has_masses = source.gives_air and not source.is_mixture_alone
        self._gases = [gas for gas in ALL_EMISSIONS if gas in context.ranges and gas != key_gas and has_masses]
        self._error_s = _DELAY_ERROR_S if source.gas_meter else _ERROR_ON_ONE_BENCH_S
        self._aligned, self._sums = aligned, np.zeros((len(self._gases), 4))

    @quiet
    def add(self, means: Mapping[str, Array], duration_s: Array, step_s: float) -> None:
        """Adds these bins, which are `step_s` apart."""
        if not self._gases:
            return
        air_kg, places = np.fmax(means["air_flow_kg_s"], 0.0) * duration_s, np.arange(duration_s.size)
        moves_s = (0.0, self._error_s, -self._error_s, _USUAL_DELAY_S)
        flows = np.array([np.interp(places - move_s / step_s, places, air_kg) for move_s in moves_s]).T
        readings = np.array([means[f"x_{gas}_measured"] for gas in self._gases])
        is_known = ~np.isnan(readings)
        # Each sum is scaled to the same flow, so that none gains by the ends of the log or by a gap in the readings.
        weights = is_known.astype(np.float64) @ flows
        sums = np.where(is_known, readings, 0.0) @ flows * weights[:, :1] / weights
        self._sums += np.where(weights > 0, sums, 0.0)

    @quiet
    def effects(self) -> dict[str, float]:
        """By gas, the effects that are worth a finding, as shares of its mass."""
        later, earlier, usual = (self._sums[:, 1:] / self._sums[:, :1] - 1).T
        of_aligned = (np.abs(later - earlier) + _SMEARED_SHARE * np.abs(later + earlier)) / 2
        effects = np.where([gas in self._aligned for gas in self._gases], of_aligned, np.abs(usual))
        return {gas: x for gas, x in zip(self._gases, effects.tolist(), strict=True) if _NOTED < x < np.inf}

    def finding(self, gas: str, effect: float) -> Finding:
        """That effect in words."""
        label, size = gas_label(gas), percent(effect)
        if gas not in self._aligned:
            cause = f"No delay is known for {label}, and one of {_USUAL_DELAY_S:g} s would move `{gas}_g` by {size}."
            return Rule.DELAY_MATTERS.finding(f"{cause} Set its `delay`, to 0 s if the log is aligned.", gas)
        message = (
            f"{label} and the gas flow change so fast that an error of {self._error_s:g} s in the delay, and the "
            f"analyser's response, can move `{gas}_g` by {size}. Sample nearer to the engine, or use a faster analyser."
        )
        return Rule.DELAY_MATTERS.finding(message, gas, severity=None if effect > _WARNED else "info")
