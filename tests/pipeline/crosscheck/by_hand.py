"""A rig and its points built directly, for tests that work the numbers by hand."""

from types import SimpleNamespace

import numpy as np

from pipeline.crosscheck.model.budget import ErrorBudget
from pipeline.crosscheck.model.unmeasured import Unmeasured


def plain_budget(count, *, weights=None, scatter=0.0, effects=0, readings=None):
    """Two readings, "a" and "b", each with a sigma of 1, and so many unmeasured effects."""
    context = SimpleNamespace(flow_source=SimpleNamespace(meters_mixture=False))
    rig = SimpleNamespace(
        context=context, analysers=SimpleNamespace(key_gas="co2"), readings=readings or {"co2": np.ones(count)}
    )
    return ErrorBudget(
        rig,
        {"a": "a", "b": "b"},
        np.ones((2, count)),
        np.full((2, count), scatter),
        np.ones(count) if weights is None else np.array(weights, dtype=float),
        tuple(Unmeasured(f"effect {number}", None) for number in range(effects)),
    )


def variants(differences, slopes, allowances=()):
    """Measured less expected on the perturbed rig: as it is, each reading up and down, each effect allowed for."""
    differences = np.array(differences, dtype=float)
    steps = [0.0, *slopes, *(-slope for slope in slopes), *(-allowance for allowance in allowances)]
    return np.array([differences + step for step in steps])
