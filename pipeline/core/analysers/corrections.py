"""Corrections to an analyser's readings."""

from typing import Literal

import numpy as np

from pipeline.core.arrays import Array, Values, as_array, positive, quiet, within

# The slope and intercept of the correction factor against the air's water fraction (1065.670).
_NOX_HUMIDITY_LINES = {"compression": (9.953, 0.832), "spark": (18.840, 0.68094)}
_MAX_FITTED_HUMIDITY_G_KG = 25.0  # where Regulation (EU) 2017/654 ends its factors


@quiet
def correct_drift(
    x: Values,
    *,
    span_gas: float,
    post_zero: float,
    post_span: float,
    zero_gas: float = 0.0,
    pre_zero: float | None = None,
    pre_span: float | None = None,
) -> Array:
    """A reading corrected for the drift of its analyser during the test (40 CFR 1065.672).

    Parameters
    ----------
    x : float or array
        The reading. All arguments are in one unit, such as mol/mol.
    span_gas : float
        Concentration of the span gas.
    post_zero, post_span : float
        The analyser's responses to zero and span gas after the test.
    zero_gas : float, optional
        Concentration of the zero gas.
    pre_zero, pre_span : float, optional
        The responses before the test. One that was not taken counts as exact.

    Returns
    -------
    array
        The corrected reading; NaN unless the mean response to span gas is above that to zero gas.
    """
    zero = ((zero_gas if pre_zero is None else pre_zero) + post_zero) / 2
    span = ((span_gas if pre_span is None else pre_span) + post_span) / 2
    return zero_gas + (as_array(x) - zero) * ((span_gas - zero_gas) / positive(span - zero))


@quiet
def correct_removed_water(x: Values, x_h2o_at_analyser: Values, x_h2o_exhaust: Values) -> Array:
    """The wet mole fraction, from one measured after some water was removed (40 CFR 1065.659).

    Parameters
    ----------
    x : float or array
        The reading [mol/mol].
    x_h2o_at_analyser : float or array
        Water left in the sample, 0 to 1 [mol/mol]. It counts as no more than that of the exhaust.
    x_h2o_exhaust : float or array
        Water in the exhaust, 0 to 1 [mol/mol].

    Returns
    -------
    array
        Mole fraction in the wet exhaust [mol/mol].
    """
    exhaust = within(x_h2o_exhaust, 0, 1)
    corrected: Array = x * (1 - exhaust) / (1 - np.minimum(within(x_h2o_at_analyser, 0, 1), exhaust))
    return corrected


def correct_nox_for_humidity(nox: Values, x_h2o_air: Values, ignition: Literal["compression", "spark"]) -> Array:
    """NOx corrected for the water in the intake air (40 CFR 1065.670).

    Parameters
    ----------
    nox : float or array
        NOx as a mole fraction, a mass or a flow.
    x_h2o_air : float or array
        Mole fraction of water in the intake air, 0 to 1 [mol/mol].
    ignition : {"compression", "spark"}
        The kind of engine, which selects the equation.

    Returns
    -------
    array
        Corrected NOx, in the unit of `nox`.
    """
    if ignition not in _NOX_HUMIDITY_LINES:
        raise ValueError(f"Ignition is 'compression' or 'spark', not {ignition!r}.")
    slope, intercept = _NOX_HUMIDITY_LINES[ignition]
    return nox * (slope * within(x_h2o_air, 0, 1) + intercept)


@quiet
def nox_humidity_factor(
    form: Literal["kh_d", "kh_g", "kh_d_temperature"], humidity_ratio: Values, air_temp_k: Values = np.nan
) -> Array:
    """A factor that corrects NOx to 10.71 g/kg of intake humidity, as the mass-based test procedures use them.

    Parameters
    ----------
    form : {"kh_d", "kh_g", "kh_d_temperature"}
        For compression ignition, for spark ignition, or for compression ignition with the air's temperature.
    humidity_ratio : float or array
        Water over dry intake air [kg/kg].
    air_temp_k : float or array, optional
        Temperature of the air ahead of any compressor [K]. Only "kh_d_temperature" needs it.

    Returns
    -------
    array
        The factor [-]; NaN above 25 g/kg.

    Notes
    -----
    The first two are those of Regulation (EU) 2017/654, Annex VII. The third is taken from other programs, and was not
    confirmed against the text of a regulation.
    """
    g_kg = within(1e3 * as_array(humidity_ratio), 0, _MAX_FITTED_HUMIDITY_G_KG)
    match form:
        case "kh_d":
            return 15.698e-3 * g_kg + 0.832
        case "kh_g":
            return 0.6272 + 44.030e-3 * g_kg - 0.862e-3 * np.square(g_kg)
        case "kh_d_temperature":
            return 1 / positive(1 - 0.0182 * (g_kg - 10.71) + 0.0045 * (as_array(air_temp_k) - 298))
    raise ValueError(f"The form is 'kh_d', 'kh_g' or 'kh_d_temperature', not {form!r}.")
