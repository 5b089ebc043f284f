import numpy as np
import pandas as pd
import pandera.errors
import pytest

import schemas
from schemas.tables.by_name import TABLES
from tests.support.logs import table


def test_the_sample_dataset_holds_the_declared_tables_and_no_other(sample_dataset):
    stored = {path.relative_to(sample_dataset).parts[0] for path in sample_dataset.rglob("*.parquet")}
    assert {name.removesuffix(".parquet") for name in stored} == set(TABLES)


@pytest.mark.parametrize("name", sorted(TABLES.keys() - {"point_extras"}))  # No sample has a numeric extra.
def test_every_row_of_the_sample_dataset_is_valid(sample_dataset, name):
    rows = pd.read_parquet(next(sample_dataset.glob(f"{name}*")))
    assert len(schemas.dataframe_schema(name).validate(rows, lazy=True)) == len(rows) > 0


def test_each_wrong_value_is_found_in_its_row(sample_dataset):
    points = table(sample_dataset, "points").astype({"first_row": float})
    wrong = {(3, "x_co2_wet"): 1.2, (4, "bsfc_g_kwh"): -1, (5, "enthalpy_j_kg"): np.inf, (6, "cell"): None}
    wrong[7, "first_row"] = 0
    for place, value in wrong.items():
        points.loc[place] = value
    with pytest.raises(pandera.errors.SchemaErrors) as caught:
        schemas.dataframe_schema("points").validate(points, lazy=True)
    assert set(caught.value.failure_cases[["index", "column"]].itertuples(index=False, name=None)) == set(wrong)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda checks: checks.assign(verdict="maybe"),
        lambda checks: checks.assign(bias="high"),
        lambda checks: checks.assign(remark=""),
        lambda checks: checks.drop(columns="limit"),
        lambda checks: pd.concat([checks, checks[:1]], ignore_index=True),
    ],
    ids=["word", "type", "extra column", "missing column", "repeated key"],
)
def test_a_spoilt_table_fails(sample_dataset, spoil):
    with pytest.raises(pandera.errors.SchemaErrors):
        schemas.dataframe_schema("checks").validate(spoil(table(sample_dataset, "checks")), lazy=True)


def test_a_misspelt_name_is_offered_the_right_one():
    with pytest.raises(ValueError, match="'points'"):
        schemas.dataframe_schema("point")
