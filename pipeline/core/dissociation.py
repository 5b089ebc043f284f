"""The Newton iteration behind `equilibrium`, on blocks of states held in columns.

Given the O2, the volume and the temperature, the balances of carbon, hydrogen and nitrogen are linear or quadratic and
are solved exactly, so an absent element is no special case. That leaves three unknowns,

    ln sqrt(moles of O2),   ln(total moles / pressure in bar),   ln T,

and three equations: the oxygen balance, the sum of the moles, and the enthalpy.
"""

import functools

import numpy as np

from pipeline.core import species as nasa
from pipeline.core.arrays import Array, dot, product
from pipeline.core.constants import REFERENCE_TEMP_K
from pipeline.core.reactions import (
    COMPLETE,
    MAJOR,
    MINOR,
    MOLES_GAINED,
    OXYGEN_TAKEN,
    WATER_TAKEN,
    Reactions,
    reactions,
    terms,
)
from pipeline.core.species import RangedMatrix

SPECIES = (*MAJOR, *MINOR)

# The rows of a block of states. Amounts are for about one mole of gas.
BURNED = slice(0, len(COMPLETE))  # moles of `COMPLETE`
BEYOND_CO = 7  # oxygen atoms left once carbon is CO and sulfur is SO2
LOG_PRESSURE_BAR = 8
ENTHALPY_OVER_R_K = 9  # not used when the temperature is given
UNKNOWNS = slice(10, 13)
LOG_TEMP = 12
STATE_ROWS = 13

_DIRECTIONS = np.array([OXYGEN_TAKEN, MOLES_GAINED, WATER_TAKEN])
_SLOPES = np.array(
    [
        *(OXYGEN_TAKEN * _DIRECTIONS),
        *(MOLES_GAINED * _DIRECTIONS[1:]),
        WATER_TAKEN**2,
        np.maximum(OXYGEN_TAKEN, 0) ** 2,
    ]
)
# The rows weight the six terms of H/RT to give H/RT itself and cp/R.
_ENTHALPY_AND_CP = np.array([[1.0, 1, 1, 1, 1, 1], [1, 0, 2, 3, 4, 5]])

# One step may change the three logarithms by no more than this, since a full step from a poor guess overshoots.
_MAX_STEP = np.array([[15.0], [15.0], [0.2]])
# The bounds are a little wider than the data, so that an answer at the very edge can be reached from both sides.
_LOG_TEMP_BOUNDS = (np.log(0.9 * nasa.MIN_TEMP_K), np.log(1.1 * nasa.MAX_TEMP_K))
# Cold rich gas can make the steps cycle. After this many, the temperature is held until the oxygen is in balance, which
# means that the logarithm of the ratio of its two sides is below `_BALANCED`.
_BOLD_ITERATIONS = 3
_BALANCED = 0.05
# A state that is still moving by now gets an ever smaller limit on its steps, which breaks any cycle that is left.
_DAMPED_FROM_ITERATION = 30
# The logarithm of a species moves with ln T by its heat of reaction over RT, so more in a cold gas. A step's size
# counts that as roughly `_MIN_SENSITIVITY + _SENSITIVITY_K / T`.
_MIN_SENSITIVITY = 5
_SENSITIVITY_K = 1e4
# For the first guess: a mole of CO in place of H2 takes about this much more heat, as H/R.
_CO_OVER_H2_K = 3500.0
# For the first guess: H2O gives up its oxygen about this readily beside CO2, the reciprocal of the water-gas constant.
_H2O_SHARE = 0.3
# The first guess leaves out the heat that dissociation takes, so above this it would be far too hot.
_HOTTEST_GUESS_K = 3300.0
# This keeps the first guess from dividing by zero when CO and H2 are left out or the gas is cold.
_SMALLEST_FACTOR = 1e-100


def species_moles(data: Reactions, states: Array) -> Array:
    """Moles of `SPECIES` in these states."""
    moles = np.empty((len(SPECIES), states.shape[1]))
    factors = RangedMatrix(data.mass_action.low[: len(MINOR)], data.mass_action.high[: len(MINOR)])
    powers = terms(states[UNKNOWNS])
    np.exp(factors.times(powers, powers[5]), out=moles[len(MAJOR) :])
    moles[0], moles[1], moles[2] = _balance_elements(states, moles[len(MAJOR) :])
    moles[3:5] = states[3:5]
    return moles


def improve(data: Reactions, states: Array, adiabatic: bool, iteration: int) -> Array:
    """Take one Newton step, in place. Returns its size, roughly the relative change of the most sensitive species."""
    powers = terms(states[UNKNOWNS])
    log_factors, heat = data.mass_action.times(powers, powers[5]).reshape(2, len(MINOR), -1)
    amounts = np.empty((len(COMPLETE) + len(MINOR), states.shape[1]))
    amounts[BURNED] = states[BURNED]
    minor = np.exp(log_factors, out=amounts[len(COMPLETE) :])
    co2, h2o, n2 = _balance_elements(states, minor)
    sums = data.sums.times(amounts, powers[5])
    total, spare, lacking, beyond_co = sums[6:]
    beyond_co += co2 + h2o
    (oo, ov, ot, vv, vt, tt), spare_slope = _slopes(minor, heat, co2 / states[0], h2o, n2)

    # The oxygen balance can be written as either of two ratios of positive sums, each 1 at the solution. One is
    # sensitive near stoichiometric and the other near the soot limit, so the logarithm of their product is nearly
    # linear everywhere. That error is then rescaled to moles, so that the Jacobian stays symmetric.
    log_error = np.log(spare * beyond_co / (lacking * states[BEYOND_CO]))
    oxygen_error = log_error * oo / (spare_slope / spare + (oo - spare_slope) / lacking + oo / beyond_co)
    moles_error = total * (np.log(total) - states[LOG_PRESSURE_BAR] - powers[1])
    vv -= total
    sums[:6] *= powers[3:]
    heat_error, cp = product(_ENTHALPY_AND_CP, sums[:6])
    heat_error -= states[ENTHALPY_OVER_R_K] * powers[4]
    tt += cp
    # An infinite heat capacity makes the step in temperature zero.
    if not adiabatic:
        tt[:] = np.inf
    elif iteration >= _BOLD_ITERATIONS:
        tt[np.abs(log_error) > _BALANCED] = np.inf
    step = _solve_symmetric((oo, ov, ot, vv, vt, tt), (oxygen_error, moles_error, heat_error))

    lengths = np.abs(step)
    size: Array = lengths[0] + lengths[1] + (_MIN_SENSITIVITY + _SENSITIVITY_K * powers[4]) * lengths[2]
    if iteration >= _DAMPED_FROM_ITERATION:
        step /= np.maximum((lengths / _MAX_STEP).max(axis=0) * (iteration / 3), 1.0)
    elif (size > _MIN_SENSITIVITY * _MAX_STEP[2]).any():
        step /= np.maximum((lengths / _MAX_STEP).max(axis=0), 1.0)
    states[UNKNOWNS] -= step
    states[LOG_TEMP].clip(*_LOG_TEMP_BOUNDS, out=states[LOG_TEMP])
    return size


def _balance_elements(states: Array, minor: Array) -> tuple[Array, Array, Array]:
    """Turn the mass-action factors in `minor` into moles, and return the CO2, H2O and N2 that remain."""
    # Each factor is a species' ratio to its source: CO to CO2, H2 to H2O, OH and H to the square root of H2O, and NO
    # to the square root of N2. The carbon balance is therefore linear, and the other two are quadratic.
    h2, oh, h, co, no = minor[:5]
    co2 = states[0] / (1 + co)
    co *= co2
    root_h2o = _positive_root((1 + h2) * states[1], 0.25 * (oh + h), states[1])
    h2o = root_h2o * root_h2o
    h2 *= h2o
    minor[1:3] *= root_h2o
    root_n2 = _positive_root(states[2], 0.25 * no, states[2])
    no *= root_n2
    return co2, h2o, root_n2 * root_n2


def _positive_root(a_times_c: Array, half_b: Array, c: Array) -> Array:
    """The positive root of a x^2 + 2 half_b x = c, in the form that also holds when a is zero."""
    root: Array = half_b * half_b
    root += a_times_c
    np.sqrt(root, out=root)
    root += half_b
    return np.divide(c, root, out=root)


def _slopes(minor: Array, heat: Array, co2_share: Array, h2o: Array, n2: Array) -> tuple[tuple[Array, ...], Array]:
    """How the oxygen taken (o), the moles gained (v) and the heat absorbed (t) change with the three unknowns.

    The second result is the part of the first slope that comes from the species that take oxygen. `minor` is
    overwritten.
    """
    # Each species follows its own factor, but CO and NO are held back as they use up their source.
    minor[3] *= co2_share
    minor[4] *= n2 / (n2 + 0.25 * minor[4])
    oo, ov, o_water, vv, v_water, water, spare_slope = product(_SLOPES, minor)
    minor *= heat
    ot, vt, t_water = product(_DIRECTIONS, minor)
    tt = dot(minor, heat)
    # H2, OH and H draw on the same water, which couples them.
    water += h2o
    o_share, v_share = o_water / water, v_water / water
    oo -= o_share * o_water
    ov -= o_share * v_water
    ot -= o_share * t_water
    vv -= v_share * v_water
    vt -= v_share * t_water
    tt -= t_water * t_water / water
    return (oo, ov, ot, vv, vt, tt), spare_slope


def _solve_symmetric(matrix: tuple[Array, ...], errors: tuple[Array, Array, Array]) -> Array:
    """Solve a 3 by 3 system for every column by elimination, overwriting it. `numpy.linalg` is many times slower."""
    oo, ov, ot, vv, vt, tt = matrix
    first, second, third = errors
    v_by_o, t_by_o = ov / oo, ot / oo
    vv -= v_by_o * ov
    vt -= v_by_o * ot
    second -= v_by_o * first
    t_by_v = vt / vv
    tt -= t_by_o * ot + t_by_v * vt
    third -= t_by_o * first + t_by_v * second
    solution = np.empty((3, oo.size))
    z = np.divide(third, tt, out=solution[2])
    y = np.subtract(second / vv, t_by_v * z, out=solution[1])
    np.subtract(first / oo, v_by_o * y + t_by_o * z, out=solution[0])
    return solution


def first_guess(data: Reactions, states: Array, adiabatic: bool) -> None:
    """Fill in the unknowns from complete burning, with CO2 and H2O the only species that dissociate."""
    co2, h2o, _, _, _, o2_left, o2_short = states[BURNED]
    unknowns = states[UNKNOWNS]
    total, at_reference, slope, curvature = product(_rough_sums(), states[BURNED])
    unknowns[0], unknowns[1] = 0.0, np.log(total) - states[LOG_PRESSURE_BAR]
    shortage = 2 * o2_short
    if adiabatic:
        # The water-gas equilibrium favours CO over H2, and CO takes more heat to make.
        heat_k = states[ENTHALPY_OVER_R_K] - at_reference - _CO_OVER_H2_K * shortage * co2 / (co2 + _H2O_SHARE * h2o)
        temp_k = REFERENCE_TEMP_K + _positive_root(np.abs(curvature * heat_k), 0.5 * slope, heat_k)
        temp_k = temp_k.clip(nasa.MIN_TEMP_K, _HOTTEST_GUESS_K)
        np.log(temp_k, out=unknowns[2])
    powers = terms(unknowns)
    rows = [MINOR.index("co"), MINOR.index("h2")]
    factors = RangedMatrix(data.mass_action.low[rows], data.mass_action.high[rows]).times(powers, powers[5])
    co_factor, h2_factor = np.exp(factors, out=factors) + _SMALLEST_FACTOR
    # The guess of the O2 joins three cases smoothly. In a lean gas it is the O2 left over. In a stoichiometric gas it
    # is half the CO and H2. In a rich gas it is the amount at which CO and H2 add up to the shortage of oxygen; that
    # is a quadratic, whose root is written so that it loses no precision.
    reduced = co_factor * co2 + h2_factor * h2o
    b = shortage * (co_factor + h2_factor) - reduced
    four_ac, size_of_b = 4 * shortage * co_factor * h2_factor * states[BEYOND_CO], np.abs(b)
    rich = 2 * shortage / (four_ac / (np.sqrt(b * b + four_ac) + size_of_b) + (size_of_b - b))
    unknowns[0] = 0.5 * np.log(o2_left + 1 / (np.cbrt(4 / (reduced * reduced)) + rich * rich))


@functools.cache
def _rough_sums() -> Array:
    """The matrix that turns moles of `COMPLETE` into the total moles and a parabola for H/R in T - 298.15 K.

    Any shortage of oxygen counts as H2.
    """
    temps_k = np.array([REFERENCE_TEMP_K, 1300.0, 2250.0])
    powers = terms(np.tile(np.log(temps_k), (3, 1)))[3:] * temps_k
    sums = reactions().sums
    enthalpy_k = np.vstack([powers[:, :1].T @ sums.low[:6], powers[:, 1:].T @ sums.high[:6]])
    rows = np.vstack([sums.low[6], np.linalg.solve(np.vander(temps_k - REFERENCE_TEMP_K, increasing=True), enthalpy_k)])
    rows[:, COMPLETE.index("o2_short")] += 2 * rows[:, len(COMPLETE) + MINOR.index("h2")]
    return rows[:, BURNED]
