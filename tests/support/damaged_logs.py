"""Sound logs of the simulated diesel, for tests that damage them."""

from functools import cache

import numpy as np

from tests.support import engine

TORQUE, SPEED, FUEL, AIR, NOX = "torque [Nm]", "speed [rpm]", "fuel_flow [kg/h]", "air_flow [kg/h]", "nox_dry [%]"


@cache
def _sound(style):
    rng = np.random.default_rng(4)
    cycle = engine.steps([1, 0.75, 0.5, 0.25, 0.1], 100) if style == "steady" else engine.transient_cycle(rng, 1)
    return engine.simulate(engine.Rig(noise=0.5, lag_s=1.5), cycle, rng)


def sound_log(style="steady"):
    """Five falling loads of 100 s each, or a transient of 600 s, at one row a second."""
    return _sound(style).copy()


def warnings_of(processed):
    return {(found.rule, found.channel) for found in processed.results.findings if found.severity != "info"}


def doubtful_of(processed):
    return set((processed.results.conclusion.doubtful or "").split(",")) - {""}
