import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support.logs import ROOT


@pytest.mark.parametrize(("platform", "is_allowed"), [("win32", False), ("linux", True)])
def test_windows_gets_a_pyarrow_that_knows_time_zones(platform, is_allowed):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    applying = [one for one in listed if not one.marker or one.marker.evaluate({"sys_platform": platform})]
    assert all("23.0" in one.specifier for one in applying if one.name == "pyarrow") == is_allowed
