import shutil

import pandas as pd
import pytest

from schemas.versions import CALCULATION_VERSION
from tests.regression.snapshot import differences, read_snapshot, renew, take_snapshot


@pytest.fixture(scope="module")
def taken(sample_dataset):
    return take_snapshot(sample_dataset)


def test_the_sample_dataset_gives_the_results_of_its_calculation_version(taken):
    version, kept = read_snapshot()
    changed = "\n".join(differences(kept, taken))
    assert not changed, f"{changed}\nIf these changes are meant, raise CALCULATION_VERSION and run `make snapshot`."
    assert version == CALCULATION_VERSION, "Run `make snapshot`."


def test_a_hundredth_of_a_per_cent_and_a_lost_finding_are_noticed(sample_dataset, taken, tmp_path):
    dataset = shutil.copytree(sample_dataset, tmp_path / "copy", ignore=shutil.ignore_patterns("report"))
    points, findings = (pd.read_parquet(dataset / f"{name}.parquet") for name in ("points", "findings"))
    points.loc[points.log_id.str.contains("map_monday"), "bsfc_g_kwh"] *= 1.0001
    points.to_parquet(dataset / "points.parquet")
    lost = findings.log_id.str.contains("five_inputs") & (findings.rule == "default_value")
    findings[~lost].to_parquet(dataset / "findings.parquet")
    bsfc, *others = differences(taken, take_snapshot(dataset))
    assert bsfc.startswith("diesel_cell/map_monday.csv: points: bsfc_g_kwh:")
    assert others
    assert all(line.startswith("five_inputs.csv: findings: severity, default_value") for line in others)


def test_changed_results_are_renewed_only_under_a_higher_version(tmp_path):
    path = tmp_path / "snapshot.json"
    path.write_text('{"calculation_version": 2, "work": [1.0]}')
    with pytest.raises(SystemExit, match="raise CALCULATION_VERSION"):
        renew({"work": [1.1]}, 2, path)
    assert read_snapshot(path) == (2, {"work": [1.0]})
    assert renew({"work": [1.1]}, 3, path) == ["work: [1.0] -> [1.1]"]
    assert read_snapshot(path) == (3, {"work": [1.1]})
