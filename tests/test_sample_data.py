import subprocess
import sys

import pytest

import flows
from tests.support.logs import SAMPLE_DATA, table


def test_the_samples_are_what_the_script_makes(tmp_path):
    subprocess.run([sys.executable, SAMPLE_DATA / "generate.py", tmp_path], check=True)
    made, kept = (
        {p.relative_to(root): p.read_bytes() for p in root.rglob("*.csv")} for root in (tmp_path, SAMPLE_DATA)
    )
    assert made == kept


def test_only_the_planted_faults_are_found_and_each_is_named(sample_dataset):
    logs = table(sample_dataset, "logs").set_index("source")
    assert logs.verdict[~logs.verdict.isin(["pass", "fail"])].to_dict() == {"five_inputs.csv": "not_evaluated"}
    assert logs.suspect[logs.verdict == "fail"].to_dict() == {
        "diesel_cell/map_wednesday.csv": "co2_analyser",
        "diesel_cell/daily_03-05.csv": "air_meter",
        "diesel_cell/daily_03-06.csv": "air_meter",
    }
    faulty = logs.loc["diesel_cell/map_wednesday.csv"]
    # Planted: 6 %, beside calibration errors of 0.1 to 0.2 % on the other instruments.
    assert (faulty.diagnosis, faulty.diagnosis_size) == ("co2_analyser", pytest.approx(0.06, abs=0.005))
    assert set(table(sample_dataset, "trends").since.dt.strftime("%m-%d")) == {"03-05"}


def test_it_takes_the_earlier_logs_to_name_the_air_meter():
    assert flows.analyse(SAMPLE_DATA / "diesel_cell/daily_03-05.csv").logs.suspect.isna().all()


def test_the_fuel_changes_on_its_date(sample_dataset):
    logs = table(sample_dataset, "logs").query("cell == 'diesel_cell'").sort_values("start_time")
    assert logs.fuel.tolist() == ["hvo"] * 3 + ["ref_diesel"] * 7


def test_the_cycle_is_weighted(sample_dataset):
    (cycle,) = table(sample_dataset, "logs").dropna(subset="cycle").itertuples()
    # By hand: D2's weighted load is 0.4725 of 902 Nm, and the generator's engine loses 90 Nm at 46 % of 42.8 MJ/kg.
    assert (cycle.cycle, cycle.bsfc_weighted_g_kwh) == ("D2", pytest.approx(221.5, abs=0.5))
