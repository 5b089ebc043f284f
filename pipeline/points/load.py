"""Tells brake power from the noise of a torque signal. At zero load there is no work (40 CFR 1065.650(d))."""

from collections.abc import Mapping

import numpy as np

from pipeline.core.arrays import Array, Mask, Values
from pipeline.points.steady import white_noise
from pipeline.timeseries.arrays import Integers

# Power under this share of the fuel's is a torque meter's zero error: it would be a BSFC of over 8,000 g/kWh.
_ZERO_LOAD_EFFICIENCY = 0.01
_REAL_SIGMAS = 3  # noise seldom takes a mean further from zero
_CLEAR_SIGMAS = 4  # this far from zero, noise hardly ever changes a row's sign


def is_under_load(power: Values, noise: Values, fuel_power: Values) -> Mask:
    """Whether a mean power or a work is more than its own noise, and than a zero error. NaN says nothing against it."""
    return np.asarray(
        np.greater(power, np.fmax(np.fmax(_REAL_SIGMAS * noise, _ZERO_LOAD_EFFICIENCY * fuel_power), 0.0))
    )


def working_power_w(means: Mapping[str, Array], rows: Integers) -> tuple[Array, Array]:
    """The power that counts as work in each bin of so many rows, and the noise that is left in it.

    Motoring counts as zero. Near zero load, that would turn the positive half of the noise into work, so there the
    rows keep their sign and the noise cancels.
    """
    power_w = means["brake_power_w"]
    noise_w = white_noise(power_w)
    is_near_zero = np.abs(power_w) < _CLEAR_SIGMAS * noise_w * np.sqrt(rows)
    signed_w = np.where(power_w < -_CLEAR_SIGMAS * noise_w, 0.0, power_w)
    return np.where(is_near_zero, signed_w, means["positive_power_w"]), np.where(is_near_zero, noise_w, 0.0)
