import pytest

from schemas.config.file import read_config
from schemas.errors import UsageError

FULL = '{ speed = "rated", torque = "100 %", weight = 0.5 }'


@pytest.mark.parametrize(
    ("cycle", "told"),
    [
        ('"D3"', "cells.a.cycle: unknown cycle 'D3'; give one of C1, C2"),
        (f"[{FULL}]", "the weights sum to 0.5"),
        (f"[{FULL}, {FULL}]", "modes 1 and 2 are the same"),
        (f'{{ name = "D2", modes = [{FULL}] }}', "is a built-in cycle"),
        ('[{ speed = "idle", weight = 1 }]', "no mode has a load"),
        ('[{ speed = "idle", torque = "5 %", weight = 1 }]', "idle has no load"),
        ('[{ speed = "rated", weight = 1 }]', "either `torque` or `power`"),
        ('[{ speed = "rated", torque = 75, weight = 1 }]', "'75' is not a torque"),
        ('[{ speed = "ratd", torque = "75 %", weight = 1 }]', "'ratd' is not a speed; give \"rated\""),
        ('[{ speed = "0 rpm", torque = "5 Nm", weight = 1 }]', "more than zero"),
        ('[{ speed = "80 %", torque = "75 %", weight = 1 }]', "the full load at 80 % is not known"),
        ('[{ speed = "intermediate", power = "75 %", weight = 1 }]', "give a `torque`"),
        ('[{ speed = "rated", torque = "75 %", weight = 100 }]', 'as in "100 %"'),
    ],
)
def test_a_mistake_in_a_cycle_is_named(tmp_path, cycle, told):
    (tmp_path / "dynogas.toml").write_text(f"[cells.a]\ncycle = {cycle}", encoding="utf-8")
    with pytest.raises(UsageError, match=told):
        read_config(tmp_path / "dynogas.toml")
