"""Two metered streams, from the cell to the cross-checks."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.context.blocks import Block
from pipeline.context.channel_range import ChannelRange
from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import FuelStream, mixed_fuel
from pipeline.context.log_context import LogContext
from pipeline.core import FUELS, OREN_AIR
from pipeline.crosscheck.assess import assess
from pipeline.derive.samples import derive
from pipeline.points.reduce import ResultSeries
from schemas.channels import CHANNELS
from schemas.config.cell import CellConfig
from tests.support import engine


def test_rows_without_any_flow_take_the_main_fuel():
    mixed = mixed_fuel([(np.array([0.0, 1.0]), FUELS["methane"]), (np.array([0.0, 3.0]), FUELS["water"])])
    assert mixed.carbon_mol_kg == pytest.approx(np.array([1, 0.25]) / 16.04246e-3)  # by hand, from methane's molar mass


@pytest.mark.parametrize("is_transient", [False, True])
def test_one_fuel_through_two_meters_gives_what_it_gives_through_one(monkeypatch, is_transient):
    # No channel meters a second fuel yet, so this one borrows a column that the log leaves empty.
    monkeypatch.setitem(CHANNELS, "second", replace(CHANNELS["fuel_flow"], samples_column="x_no2_measured"))
    rng = np.random.default_rng(1)
    log = engine.simulate(engine.Rig(), (engine.transient_cycle if is_transient else engine.steady_cycle)(rng, 1.0))
    fuel_kg_s = log["fuel_flow [kg/h]"].to_numpy() / 3600
    values = {gas: log[f"{gas}_{basis} [%]"].to_numpy() / 100 for gas, basis in engine.BASES.items()}
    values["air_flow"] = log["air_flow [kg/h]"].to_numpy() / 3600
    values |= {"baro_pressure": np.full(len(log), 99e3), "vapour_pressure": np.full(len(log), 1300.0)}

    def outcome(shares):
        flows = values | {channel: share * fuel_kg_s for channel, share in shares.items()}
        streams = tuple(FuelStream(channel, FUELS["diesel"]) for channel in shares)
        ranges = {name: ChannelRange.of(x) for name, x in flows.items()}
        context = LogContext.of(
            CellConfig(), streams, OREN_AIR, ranges, engine.BASES, FlowSource.MEASURED, "vapour_pressure", flows
        )
        result = derive(Block(1, flows, log["time [s]"].to_numpy(), None, np.zeros(len(log), np.int64)), context)
        series = ResultSeries(context)
        series.observe(result)
        return result.columns, {check.check: check.difference for check in assess(series.finish(), {}).checks}

    (one, one_checks), (two, two_checks) = outcome({"fuel_flow": 1.0}), outcome({"fuel_flow": 0.3, "second": 0.7})
    for name in ("x_co2_wet", "lambda_flow", "adiabatic_flame_temp_k", "fuel_power_w", "lambda_analyser"):
        assert two[name] == pytest.approx(one[name], rel=1e-9, nan_ok=True)
    assert one_checks["carbon_balance"] is not None
    assert two_checks == pytest.approx(one_checks, abs=1e-9)
