"""The carbon sums, on logs of the simulated engine."""

import pytest

from tests.support import engine


def test_rich_rows_without_co_stay_out_of_the_carbon_balance(tmp_path):
    """At full load, nearly a third of this engine's carbon leaves as CO."""
    log = engine.table(engine.Rig("gasoline", bases={"co2": "dry"}, unburnt=0), [0.2, 0.4, 0.6, 1.0, 1.0])
    whole, not_rich = (engine.checks(engine.run(rows, tmp_path, 'fuel = "gasoline"')) for rows in (log, log[:3]))
    assert whole["carbon_balance"].bias == pytest.approx(not_rich["carbon_balance"].bias)


@pytest.mark.parametrize("co2_in_cuts", [None, 4.0])
def test_the_totals_carbon_is_checked_where_the_carbon_balance_does_not_look(tmp_path, co2_in_cuts):
    log = engine.simulate(engine.Rig(noise=0.3), engine.steps([0.5, -1, 0.8, -1, 0.3], 25, ramp_s=0.1))
    if co2_in_cuts:
        log.loc[log["torque [Nm]"] < 0, "co2_dry [%]"] = co2_in_cuts
    processed = engine.run(log, tmp_path)
    assert engine.checks(processed)["carbon_balance"].verdict == "pass"
    assert bool(processed.findings(rule="totals_carbon", severity="warning")) == bool(co2_in_cuts)
    assert ("co2_g" in (processed.results.conclusion.doubtful or "")) == bool(co2_in_cuts)
