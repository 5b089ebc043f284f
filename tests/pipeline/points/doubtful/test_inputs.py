"""The declared inputs, against what the pipeline itself does when one channel is changed."""

import numpy as np
import pytest

from pipeline.points.doubtful import inputs, marking
from schemas.tables.logs import LOGS
from schemas.tables.points import POINTS
from tests.support import engine

SPREADS = ("_std", "_u95", "_limit")  # They follow their values.
NO_RESULTS = {"duration_s", "diagnosis_size"}


def test_every_result_is_declared():
    columns = {column.name for table in (POINTS, LOGS) for column in table.columns if column.type is float}
    results = {name for name in columns - NO_RESULTS if not name.endswith((*SPREADS, "_delay_s"))}
    assert results - inputs._INPUTS.keys() == set()


@pytest.mark.parametrize("without", [[], ["air_flow [kg/h]"]])
def test_a_result_that_follows_a_channel_is_declared_to_rest_on_it(tmp_path, monkeypatch, without):
    """Each channel is raised by 10 %, and a result follows it when it then moves by over 3 %."""
    log = engine.table(engine.Rig(), [0.5]).drop(columns=without)
    channels = [name for name in log if name.startswith(("air", "fuel", "speed", "torque", "co", "nox"))]
    log = log.loc[[0] * (1 + len(channels))].reset_index(drop=True)
    for row, name in enumerate(channels, start=1):
        log.loc[row, name] *= 1.1
    contexts, made = [], marking.Effects
    monkeypatch.setattr(
        marking, "Effects", lambda reduced, *more: contexts.append(reduced.context) or made(reduced, *more)
    )
    points = engine.run(log, tmp_path, 'displacement = "4 L"').results.points
    rests_on = inputs.channels_by_result(contexts[0])
    for row, name in enumerate(channels, start=1):
        channel = name.split()[0].removesuffix("_dry")
        moved = {
            key
            for key in points.keys() & rests_on
            if abs(points[key][row] - points[key][0]) > 0.03 * np.abs(points[key][0])
        }
        assert moved
        assert {key for key in moved if channel not in rests_on[key]} == set(), channel
