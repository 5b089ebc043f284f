"""How signals and gases lag. All of it works on a fine clock, so that a delay need not be whole rows."""

import numpy as np
import pandas as pd
from scipy.linalg import solve_banded

STEP_S = 0.1


def fine_clock(time_s):
    return np.arange(0, time_s[-1] + STEP_S, STEP_S)


def lagged(values, lag_s):
    """Through a first-order lag."""
    if not lag_s:
        return values
    return pd.Series(values).ewm(alpha=1 - np.exp(-STEP_S / lag_s), adjust=False).mean().to_numpy()


def averaged(values, window_s):
    if not window_s:
        return values
    return pd.Series(values).rolling(round(window_s / STEP_S), min_periods=1).mean().to_numpy()


def stirred(values, flow_mol_s, volume_mol):
    """What leaves a well-stirred volume: V (y[k] - y[k-1]) = flow dt (x[k] - y[k]), which conserves each gas."""
    if not volume_mol:
        return values
    held = volume_mol / (volume_mol + flow_mol_s * STEP_S)
    held[0] = 0.0
    return solve_banded((1, 0), [np.ones_like(held), np.append(-held[1:], 0.0)], (1 - held) * values)


def as_plug(values, flow_mol_s, volume_mol):
    """What leaves a pipe in which nothing mixes: the gas that entered one volume earlier."""
    if not volume_mol:
        return values
    passed_mol = np.cumsum(np.maximum(flow_mol_s, 1e-9)) * STEP_S
    return np.interp(passed_mol - volume_mol, passed_mol, values)
