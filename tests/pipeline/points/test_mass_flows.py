"""The true masses are those of the same simulated engine with analysers that have no delay."""

import pytest

from tests.support import engine


@pytest.mark.parametrize("without", [[], ["air_flow [kg/h]"]])
def test_the_gas_that_is_still_in_the_sample_line_at_the_end_counts(tmp_path, without):
    """The last 12 s are a twelfth of the time, and a seventh of the fuel."""
    cycle = engine.steps([0.2, 0.5, 1.0], 50)
    prompt = engine.run(engine.simulate(engine.Rig(), cycle).drop(columns=without), tmp_path).results.conclusion
    rig = engine.Rig(delays_s=dict.fromkeys(engine.BASES, 12.0))
    late = engine.run(engine.simulate(rig, cycle).drop(columns=without), tmp_path)
    totals = late.results.conclusion
    assert (totals.co2_g, totals.nox_g, totals.co_g) == pytest.approx(
        (prompt.co2_g, prompt.nox_g, prompt.co_g), rel=2e-3
    )
    assert "8.0 %" in late.findings(rule="estimated_edge", severity="info")[0].message
    assert not late.findings(severity="warning")
