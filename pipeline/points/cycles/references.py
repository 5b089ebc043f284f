"""Which speed and full load a cycle's modes refer to: those configured, or else those that the points show.

The highest point of a log is never simply taken as full load. It counts as that only when the other modes lie at
their shares of it, and no other choice explains the points as well.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.core.constants import RAD_S_PER_RPM
from pipeline.points.cycles.mode_set import DROOP, TOLERANCE, Assignment, ModeSet
from pipeline.points.cycles.steady_points import SteadyPoints
from schemas.config.cell import CellConfig
from schemas.config.cycle import Cycle
from schemas.config.standard_cycles import intermediate_speed_range

_POWER_SPREAD = 0.05  # an engine's own full load may be this far from its rating
_FEWEST_TELLING_MODES = 3  # two loads are in the right ratio by chance too often
_OVERLOAD = 1.12  # generator sets and marine engines are also run at 110 %
_SAME_CHOICE = 0.01  # speeds and loads that differ by less are tried only once
_MOST_CHOICES = 600  # a log that offers more is a map, in which some points fit any cycle


@dataclass(frozen=True)
class Reference:
    """The best fit of a set of modes. With a `doubt`, which says why and what to set, none of them counts."""

    modes: ModeSet
    fit: Assignment
    doubt: str | None


def choose_references(cycle: Cycle, cell: CellConfig, points: SteadyPoints) -> list[Reference]:
    """The rated and the intermediate set, fitted together because each one's speed limits the other's."""
    sets = ModeSet.pair(cycle, cell)
    (rated, rated_doubt), (intermediate, intermediate_doubt) = (_fits(modes, points) for modes in sets)

    def merits(fits: Sequence[Assignment]) -> list[int]:
        """One more mode found outweighs any number of close ones."""
        return [len(fit.found) * (len(cycle.modes) + 1) + fit.close_count for fit in fits]

    score = np.add.outer(merits(rated), merits(intermediate))
    if not cell.intermediate_speed_rpm:
        low, high = intermediate_speed_range(cycle.name)
        ratio = np.outer([1 / fit.speed_rpm for fit in rated], [fit.speed_rpm for fit in intermediate])
        score[(ratio < low - TOLERANCE) | (ratio > high + TOLERANCE)] = -1
    # The fits are in the order of preference, so the first of the best pairs is taken.
    best = np.argwhere(score == score.max())
    references = []
    for modes, fits, doubt, tied in zip(
        sets, (rated, intermediate), (rated_doubt, intermediate_doubt), best.T, strict=True
    ):
        fit = fits[tied[0]]
        doubt = doubt or _ambiguity(modes, fit, [fits[index] for index in np.unique(tied)])
        references.append(Reference(modes, fit, doubt or _doubt_of_full_load(modes, fit, fits, points)))
    return [reference for reference in references if reference.modes.modes]


def _fits(modes: ModeSet, points: SteadyPoints) -> tuple[list[Assignment], str | None]:
    """The fit as configured, then one for each other choice; and the doubt when no choice can be made."""
    speed_rpm = modes.given_speed_rpm or math.nan
    given = modes.fit(points, speed_rpm, modes.given_full_power_w(speed_rpm))
    shares = list(modes.load_shares.values())
    if modes.lacks_full_load and (len(shares) < _FEWEST_TELLING_MODES or 1 not in shares):
        return [given], f"The modes cannot show what full load at the {modes.name} speed is. Set `{modes.load_key}`."
    choices = _choices(modes, points)
    if len(choices) > _MOST_CHOICES:
        return [given], f"The log has too many different points to tell which are the modes. {_advice(modes)}"
    return [given, *(modes.fit(points, *choice) for choice in choices)], None


def _choices(modes: ModeSet, points: SteadyPoints) -> list[tuple[float, float]]:
    """The speeds and full loads that would make some point one of the modes. Those from the highest mode come first."""
    choices: dict[tuple[float, float], tuple[float, float]] = {}
    is_loaded = points.is_usable & (points.power_w > 0) & (points.speed_rpm > 0)
    for index, mode in sorted(modes.modes.items(), key=lambda item: -modes.load_shares.get(item[0], 0)):
        speed, share = mode.speed_setting, modes.load_shares.get(index)
        for at in np.flatnonzero(is_loaded)[::-1]:
            speed_rpm = modes.given_speed_rpm or (points.speed_rpm[at] / speed.value if speed.is_share else math.nan)
            mode_rpm = speed.value * speed_rpm if speed.is_share else speed.value
            if abs(points.speed_rpm[at] / mode_rpm - 1) > TOLERANCE + DROOP:
                continue
            power_w = points.torque_nm[at] * mode_rpm * RAD_S_PER_RPM if mode.torque else points.power_w[at]
            given_w = modes.given_full_power_w(speed_rpm)
            full_loads_w = [] if modes.lacks_full_load else [given_w]
            if share and (modes.lacks_full_load or (share == 1 and abs(power_w / given_w - 1) <= _POWER_SPREAD)):
                full_loads_w.append(power_w / share)
            for full_w in full_loads_w:
                choices.setdefault((_step(speed_rpm), _step(full_w)), (float(speed_rpm), float(full_w)))
    return list(choices.values())


def _step(value: float) -> float:
    return round(math.log(value) / _SAME_CHOICE) if math.isfinite(value) else math.inf


def _ambiguity(modes: ModeSet, fit: Assignment, as_good: Sequence[Assignment]) -> str | None:
    if not (modes.lacks_speed or modes.lacks_full_load):
        return None
    for other in as_good:
        agreed = set(fit.mode_of[fit.mode_of == other.mode_of].tolist())
        if bool(fit.found) != bool(other.found):
            return f"The points do not show which speed is the {modes.name} one. {_advice(modes)}"
        if not agreed >= fit.found | other.found:
            return f"The points fit {describe(modes, fit)} as well as {describe(modes, other)}. {_advice(modes)}"
    return None


def _doubt_of_full_load(
    modes: ModeSet, fit: Assignment, fits: Sequence[Assignment], points: SteadyPoints
) -> str | None:
    """Why the point that looks like full load may be a part load."""
    tops = {index for index, share in modes.load_shares.items() if share == 1}
    if not modes.lacks_full_load or not tops & fit.found:
        return None
    top_rpm = float(np.mean(points.speed_rpm[np.isin(fit.mode_of, list(tops))]))
    is_higher = (points.power_w > _OVERLOAD * max(modes.load_shares.values()) * fit.full_power_w) & (
        np.abs(points.speed_rpm / top_rpm - 1) <= 2 * TOLERANCE
    )
    if is_higher.any():
        higher = points.number[is_higher][points.power_w[is_higher].argmax()]
        return f"The points fit {describe(modes, fit)}, but point {higher} has more load than that. {_advice(modes)}"
    for other in fits:
        is_elsewhere = abs(other.speed_rpm / fit.speed_rpm - 1) > TOLERANCE + DROOP
        is_rival = other.close_count >= len(modes.modes) - len(tops) and not tops & other.found
        if is_rival and not is_elsewhere and other.full_power_w > _OVERLOAD * fit.full_power_w:
            return (
                f"The points fit {describe(modes, fit)}, but also {describe(modes, other)} with the full-load mode "
                f"missing. {_advice(modes)}"
            )
    return None


def _advice(modes: ModeSet) -> str:
    keys = [modes.speed_key] * modes.lacks_speed + [modes.load_key] * modes.lacks_full_load
    return f"Set `{'` and `'.join(keys)}`."


def describe(modes: ModeSet, fit: Assignment) -> str:
    """The fit's speed and full load, as far as the modes use them."""
    load = f"a full load of {describe_load(fit.full_power_w, fit.speed_rpm)}" if modes.load_shares else ""
    speed = f"{fit.speed_rpm:.0f} rpm" if modes.uses_speed else ""
    return " at ".join(filter(None, (load, speed)))


def describe_load(power_w: float, speed_rpm: float) -> str:
    """A power, with its torque where the speed is known."""
    torque = f" ({figure(power_w / (speed_rpm * RAD_S_PER_RPM))} Nm)" if speed_rpm > 0 else ""
    return f"{figure(power_w / 1e3)} kW{torque}"


def figure(value: float) -> str:
    """Four significant digits and no exponent, for an engine of any size."""
    return np.format_float_positional(value, precision=4, fractional=False, trim="-")
