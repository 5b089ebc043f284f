"""Results of a duty cycle, weighted over its modes or test intervals."""

import numpy as np

from pipeline.core.arrays import Array, Values, as_array, positive, quiet, within


@quiet
def composite_brake_specific_kg_j(weights: Values, mass_kg: Values, work_j: Values, duration_s: Values = 1.0) -> Array:
    """The weighted mass over the weighted work (40 CFR 1065.650(g)). The last axis runs over the modes.

    Parameters
    ----------
    weights : float or array
        Weighting factors, 0 or more [-]. Only their ratios matter.
    mass_kg : float or array
        Mass of a gas or of fuel in each mode [kg], or its mean flow [kg/s].
    work_j : float or array
        Brake work in each mode [J], or with flows the mean power [W]. It is zero at idle.
    duration_s : float or array, optional
        Length of each mode [s], for totals over modes of any length (paragraph (g)(2)(i)). Leave it out for flows,
        and for intervals whose length is prescribed, such as a cold and a hot run.

    Returns
    -------
    array
        Brake-specific mass [kg/J]; NaN if any mode lacks a value, or without work.

    Notes
    -----
    A negative mass counts as zero, as that paragraph says, and so does negative work (1065.650(d)).
    """
    mass, work = (_weighted(weights, np.maximum(as_array(each), 0.0), duration_s) for each in (mass_kg, work_j))
    return mass / positive(work)


@quiet
def composite_carbon_error(
    weights: Values,
    *,
    exhaust_carbon_kg: Values,
    fuel_carbon_kg: Values,
    air_carbon_kg: Values,
    duration_s: Values = 1.0,
) -> Array:
    """The relative error of a cycle's carbon balance (40 CFR 1065.643(d)(4)). The last axis runs over the modes.

    Parameters
    ----------
    weights : float or array
        Weighting factors, 0 or more [-].
    exhaust_carbon_kg : float or array
        Carbon in the exhaust's CO2, CO and THC in each mode [kg].
    fuel_carbon_kg : float or array
        Carbon in the fuel and any other injected fluid [kg].
    air_carbon_kg : float or array
        Carbon in the CO2 of the intake air [kg].
    duration_s : float or array, optional
        Length of each mode [s]. Leave it out for intervals whose length is prescribed.

    Returns
    -------
    array
        The weighted carbon that left less that which entered, over that which entered [-].
    """
    supplied_kg = as_array(fuel_carbon_kg) + air_carbon_kg
    error = _weighted(weights, exhaust_carbon_kg - supplied_kg, duration_s)
    return error / positive(_weighted(weights, supplied_kg, duration_s))


def _weighted(weights: Values, amounts: Array, duration_s: Values) -> Array:
    total: Array = np.atleast_1d(within(weights, 0) * amounts / positive(duration_s)).sum(axis=-1)
    return total
