import numpy as np
import pytest

from pipeline.context.fuel_streams import mixed_fuel
from pipeline.core import FUELS
from tests.support import engine
from tests.support.logs import process


def test_rows_without_any_flow_take_the_main_fuel():
    mixed = mixed_fuel([(np.array([0.0, 1.0]), FUELS["methane"]), (np.array([0.0, 3.0]), FUELS["water"])])
    assert mixed.carbon_mol_kg == pytest.approx(np.array([1, 0.25]) / 16.04246e-3)  # by hand, from methane's molar mass


@pytest.mark.parametrize("is_transient", [False, True])
def test_one_fuel_through_two_meters_gives_what_it_gives_through_one(tmp_path, is_transient):
    rng = np.random.default_rng(1)
    log = engine.simulate(engine.Rig(), (engine.transient_cycle if is_transient else engine.steady_cycle)(rng, 1.0))
    fuel = log["fuel_flow [kg/h]"]
    log.to_csv(tmp_path / "one.csv", index=False)
    split = {"fuel_flow [kg/h]": 0.3 * fuel, "second_fuel_flow [kg/h]": 0.7 * fuel}
    log.assign(**split).to_csv(tmp_path / "two.csv", index=False)
    cell = "[cells.default]\nchannels.fuel_flow.delay = 0\n"
    one, two = process(tmp_path / "one.csv", cell), process(tmp_path / "two.csv", cell + "second_fuel = 'diesel'")
    for name in ("x_co2_wet", "lambda_flow", "adiabatic_flame_temp_k", "fuel_power_w", "lambda_analyser"):
        assert two.samples[name].to_numpy() == pytest.approx(one.samples[name], rel=1e-9, nan_ok=True)
    one_checks, two_checks = ({check.check: check.difference for check in each.results.checks} for each in (one, two))
    assert one_checks["carbon_balance"] is not None
    # A transient's windows are averaged in another way when there are several streams, but its sums are the same.
    for name in ("carbon_balance", "fuel_regression") if is_transient else one_checks:
        assert two_checks[name] == pytest.approx(one_checks[name], abs=1e-9)
    assert [check.verdict for check in two.results.checks] == [check.verdict for check in one.results.checks]
