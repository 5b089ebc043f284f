import pytest

from tests.support import engine


@pytest.mark.parametrize(("o2_pct", "is_unmetered"), [(0.0, False), (9.0, True)])
def test_co2_while_the_engine_is_motored_is_unmetered_fuel_unless_it_is_a_span_gas(tmp_path, o2_pct, is_unmetered):
    log = engine.simulate(engine.Rig(), engine.steps([0.5, -1, 0.8], 120))
    log.loc[125:235, ["co2_dry [%]", "o2_dry [%]"]] = 8.0, o2_pct
    assert ("fuel_meter" in engine.checks(engine.run(log, tmp_path))) == is_unmetered
