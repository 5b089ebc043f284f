"""The expected values are worked by hand, or planted in the simulated rig."""

import numpy as np
import pytest

from pipeline.diagnosis.faults import Error, Fault
from pipeline.diagnosis.fit import Fit, _size_cost, _zero_scatter_kg_s
from pipeline.diagnosis.judgement import Kind

SPAN, METER = (Error(kind, None, (), None, (-0.5, 9.0), 0.2) for kind in (Kind.SPAN, Kind.METER))


def fit(amounts, misfit_sigmas):
    return Fit(Fault(tuple(amounts)), {error: np.array(x) for error, x in amounts.items()}, None, 0.0, misfit_sigmas)


@pytest.mark.parametrize(
    ("amounts", "misfit_sigmas", "is_credible"),
    [
        ({SPAN: [0.1, 0.1]}, 3.0, True),
        ({SPAN: [0.1, 0.1]}, 3.1, False),
        ({SPAN: [-0.5, -0.5]}, 0.0, False),
        ({SPAN: [0.1, 0.1], METER: [0.1, 0.1]}, 2.0, True),
        ({SPAN: [0.1, 0.1], METER: [0.1, 0.1]}, 2.1, False),
    ],
    ids=["fits", "misfits", "at its bound", "two that fit", "two that fit roughly"],
)
def test_which_fits_are_credible(amounts, misfit_sigmas, is_credible):
    assert fit(amounts, misfit_sigmas).is_credible is is_credible


def test_a_large_size_costs_little_alone_and_much_beside_a_second_fault():
    amounts = np.expm1([0.6, 0.6])  # three times the usual size, and twice the plausible one
    assert _size_cost(Fault((METER,)), METER, amounts) == pytest.approx(2 * np.log(10))
    assert _size_cost(Fault((METER, SPAN)), METER, amounts) == pytest.approx(2 * np.log(10) + 4)


def test_scatter_at_low_flow_is_told_from_a_wrong_zero_and_a_wrong_span():
    air_kg_s = np.arange(10.0, 130.0, 10.0)
    assert _zero_scatter_kg_s(air_kg_s, 2 / air_kg_s) == pytest.approx(0, abs=1e-12)
    assert _zero_scatter_kg_s(air_kg_s, np.full(12, 0.08)) == 0
    # Steps of 1 kg/s between neighbours; as shares of the lower flow, their median is 0.5 + 0.5 * 30 / 40.
    assert _zero_scatter_kg_s(air_kg_s, np.tile([0.5, -0.5], 6) / air_kg_s) == pytest.approx(0.875 / 0.954)
