"""How far each instrument may be off, and how that moves a comparison."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pipeline.context.log_context import SIGMAS_PER_ACCURACY, LogContext, calibration_sigma, line_of
from pipeline.core.arrays import Array, quiet
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.model.rig import RigState
from pipeline.crosscheck.model.second_bench import unmeasured_at_tailpipe
from pipeline.crosscheck.model.unmeasured import Unmeasured, unmeasured_of
from schemas.channels import CHANNELS, DELAYED_CHANNELS, Role, channels_with
from schemas.rules import Rule
from schemas.tables.analysers import EXPECTED_GASES
from schemas.tables.findings import Finding

# At their usual levels, the oxides of nitrogen move the balance by a thousandth of what CO2 and O2 can be off.
_OUTSIDE_THE_BUDGET = ("nox", "no", "no2", "n2o", "tailpipe_nox", "tailpipe_n2o")


@dataclass(frozen=True)
class ErrorBudget:
    """The rig as configured, with the uncertainty of each reading."""

    rig: RigState
    channels: dict[str, str]  # the readings that have an accuracy, and the channel that states it
    sigmas: Array  # of calibration, by reading and point
    scatter: Array  # the standard error of each point's mean, in sigmas
    weights: Array  # each point's duration; 1 in a table
    unmeasured: tuple[Unmeasured, ...]

    @classmethod
    @quiet
    def of(cls, context: LogContext, points: Points) -> "ErrorBudget":
        """The budget at these points."""
        rig, source = RigState.of(context, points.means), context.flow_source
        readings = rig.readings
        channels = {"air": source.air_instrument} if source.air_instrument else {}
        if source.meters_mixture:
            channels["fuel_flow"] = "fuel_flow"
        # With several streams, their shares set the fuel's composition, whatever gives the air flow.
        if others := (*context.streams[1:], *context.additives):
            channels |= {stream.channel: stream.channel for stream in (context.streams[0], *others)}
        witnesses = (
            *channels_with(Role.GAS_FLOW),
            *EXPECTED_GASES,
            *DELAYED_CHANNELS,
            *channels_with(Role.FUEL_COMPOSITION),
        )
        channels |= {name: name for name in witnesses if name in readings and name not in _OUTSIDE_THE_BUDGET}
        channels["humidity"] = context.humidity_channel
        sigmas = {name: calibration_sigma(channel, readings[name], context) for name, channel in channels.items()}
        if source.rests_on_sensor:
            sensor = points.means["lambda_sensor"]
            sigmas["air"] = readings["air"] * calibration_sigma("lambda_sensor", sensor, context) / sensor
        errors = np.zeros((len(channels), len(readings["air"])))
        for error, name in zip(errors, channels, strict=True):
            column = "air_flow_kg_s" if name == "air" else CHANNELS[name].samples_column if name in CHANNELS else None
            if column in points.lag_doubts:
                sigmas[name] = np.hypot(sigmas[name], np.nan_to_num(points.lag_doubts[column]) / SIGMAS_PER_ACCURACY)
            if column in points.standard_errors:
                error[:] = points.standard_errors[column] / sigmas[name]
        scatter = np.nan_to_num(errors, posinf=0.0)
        weights = np.nan_to_num(points.duration_s, nan=1.0)
        unmeasured = tuple(unmeasured_of(rig))
        unmeasured += tuple(unmeasured_at_tailpipe(rig, unmeasured))
        return cls(rig, channels, np.array(list(sigmas.values())), scatter, weights, unmeasured)

    def with_air_noise(self, noise_kg_s: Array) -> "ErrorBudget":
        """This budget, with the air flow scattering from point to point by at least this much."""
        scatter, index = self.scatter.copy(), list(self.channels).index("air")
        scatter[index] = np.fmax(scatter[index], noise_kg_s / self.sigmas[index])
        return replace(self, scatter=scatter)

    def perturbed(self, spare: int = 0) -> RigState:
        """Variants of the rig, side by side.

        It comes as it is, with each reading one sigma up, with each one sigma down, with the most that is ordinary of
        each unmeasured effect, and `spare` more times as it is.
        """
        count = len(self.channels)
        variants = np.eye(1 + 2 * count + len(self.unmeasured) + spare)
        steps = variants[:, 1 : 1 + count] - variants[:, 1 + count : 1 + 2 * count]
        rig = self.rig.reading(
            **{
                name: self.rig.readings[name] + steps[:, [index]] * self.sigmas[index]
                for index, name in enumerate(self.channels)
            }
        )
        for index, effect in enumerate(self.unmeasured, 1 + 2 * count):
            rig = effect.allow(rig, variants[:, [index]])
        return rig

    def sensitivities(self, perturbed: Array) -> Array:
        """How a perturbed rig's measured - expected moves for one sigma of each reading, by reading and point.

        CO2 peaks at lambda 1, so the steeper side counts.
        """
        count = len(self.channels)
        up, down = perturbed[1 : count + 1] - perturbed[0], perturbed[0] - perturbed[count + 1 : 2 * count + 1]
        return _known(np.where(np.abs(down) > np.abs(up), down, up))

    def allowances(self, perturbed: Array) -> Array:
        """How much of a perturbed rig's measured - expected each unmeasured effect can make, by effect and point."""
        first = 1 + 2 * len(self.channels)
        return _known(perturbed[0] - perturbed[first : first + len(self.unmeasured)])


def _known(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def default_accuracies(channels: Iterable[str], context: LogContext) -> list[Finding]:
    """Says which of these channels' accuracies are defaults."""
    listed = [
        f"{line_of(channel, context)} {100 * default.share:g} %"
        for channel in dict.fromkeys(channels)
        if (default := CHANNELS[channel].accuracy) and context.cell.channel(line_of(channel, context)).accuracy is None
    ]
    message = (
        f"The limits and uncertainties rest on default accuracies: {', '.join(listed)}. "
        "Set `accuracy` to the instruments' own."
    )
    return [Rule.DEFAULT_ACCURACY.finding(message)] if listed else []
