from dataclasses import astuple

import numpy as np
import pytest

from pipeline import core
from pipeline.core.arrays import BLOCK_ROWS
from tests.support.transport_peers import AIR, EXHAUST, HYDROGEN_EXHAUST, by_cantera, by_cea, ours

RICH = {"n2": 0.68, "ar": 0.008, "co2": 0.09, "h2o": 0.13, "co": 0.06, "h2": 0.03}
FLAME = RICH | {"o2": 0.05, "oh": 0.01, "h": 0.01, "o": 0.01, "no": 0.01}


@pytest.mark.parametrize(
    ("x", "temps_k"),
    [
        (AIR, (200, 300, 1000, 1200)),
        (AIR | {"h2o": 0.02}, (250, 298.15)),  # below the fits of water and of the pairs
        (EXHAUST, (300, 700, 1050, 1100)),  # water changes its fit at 1073.2 K, and the rest at 1000 K
        (EXHAUST | {"o2": 0.08, "so2": 0.02, "no2": 0.01}, (600, 1500)),
        (RICH, (800, 1400)),
        (FLAME, (2400, 3500, 4900)),
        ({"ch4": 0.5, "nh3": 0.3, "ar": 0.2}, (400, 1200)),
    ],
)
def test_against_cea(x, temps_k):
    for temp_k in temps_k:
        fractions, cp_j_kg_k, expected = by_cea(x, temp_k)
        assert astuple(core.transport_properties(fractions, temp_k, cp_j_kg_k)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("x", "stated"), [(AIR, 0.07), (EXHAUST, 0.07), (HYDROGEN_EXHAUST, 0.1)])
@pytest.mark.parametrize("temp_k", [300, 700, 1200])
def test_cantera_is_within_the_stated_gap(x, stated, temp_k):
    assert by_cantera(x, temp_k) == pytest.approx(ours(x, temp_k), rel=stated)


def test_a_row_does_not_depend_on_its_neighbours():
    """Arrays take other paths than the single states that are held against CEA."""
    random, rows = np.random.default_rng(1), 3 * BLOCK_ROWS
    x = {name: share * random.uniform(0, 1, rows) for name, share in (RICH | {"o2": 0.1}).items()}
    x["co"][:BLOCK_ROWS] = x["h2"][: -BLOCK_ROWS // 2] = 0  # so H2 is rare, and CO common
    temp_k = random.uniform(250, 1300, rows)
    temp_k[:2], temp_k[-BLOCK_ROWS:] = (1000, 1073.2), 650
    together = np.array(astuple(core.transport_properties(x, temp_k, 1100.0)))
    for row in (0, 1, *range(2, rows, 307)):
        alone = core.transport_properties({name: each[row] for name, each in x.items()}, temp_k[row], 1100.0)
        assert together[:, row] == pytest.approx(astuple(alone), rel=1e-12)


@pytest.mark.parametrize("good_k", [700.0, np.array([700.0, 600.0, 500.0, 400.0])])
def test_bad_fractions_spoil_only_their_rows(good_k):
    x = {"n2": np.array([0.8, np.nan, 0.8, 0.0]), "co": np.array([0.0, 0.0, -0.1, 0.0])}
    viscosity = core.transport_properties(x, good_k, 1100.0).viscosity_pa_s
    # By hand, from nitrogen's fit: exp(0.62526577 ln 700 - 31.779652 / 700 - 1640.7983 / 700^2 + 1.7454992).
    np.testing.assert_allclose(viscosity, [32.797e-6, np.nan, np.nan, np.nan], rtol=2e-5)


def test_the_range():
    temp_k = np.array([199, 200, 999, 1000, 5000, 5001, np.nan])
    assert np.isfinite(core.transport_properties(AIR, temp_k, 1e3).prandtl).tolist() == [0, 1, 1, 1, 1, 0, 0]
    assert np.isfinite(core.transport_properties(FLAME, temp_k, 1e3).prandtl).tolist() == [0, 0, 0, 1, 1, 0, 0]
    assert np.isnan(core.transport_properties(AIR, np.nan, 1e3).viscosity_pa_s)
    assert core.transport_properties(AIR, np.empty(0), 1e3).prandtl.shape == (0,)


def test_a_bad_cp_spoils_only_the_prandtl_number():
    found = core.transport_properties(AIR, 300.0, np.array([1005.0, -1.0]))
    assert np.isfinite(astuple(found)).tolist() == [[True, True], [True, True], [True, False]]


@pytest.mark.parametrize(("x", "words"), [({"xe": 1.0}, "Unknown species 'xe'"), ({}, "at least one species")])
def test_a_gas_that_is_not_known(x, words):
    with pytest.raises(ValueError, match=words):
        core.transport_properties(x, 300.0, 1e3)
