"""The expected values are conversions by hand."""

import pytest

from schemas.tables.column import Column
from schemas.tables.display import display_of
from schemas.tables.logs import LOGS
from schemas.tables.points import POINTS
from schemas.tables.samples import SAMPLES


@pytest.mark.parametrize(
    ("column", "stored", "heading", "text"),
    [
        (POINTS["air_flow_kg_s"], 0.1, "Air flow, kg/h", "360.0"),
        (POINTS["exhaust_temp_k"], 723.15, "Exhaust temperature, °C", "450"),
        (POINTS["exhaust_temp_k_std"], 1.5, "Exhaust temperature standard deviation, °C", "1.5"),
        (POINTS["x_nox_measured"], 6.12e-4, "NOx measured, ppm", "612"),
        (POINTS["x_co2_measured"], 0.0812, "CO2 measured, %", "8.120"),
        (POINTS["nox_kg_s"], 1e-5, "NOx mass flow, g/h", "36.00"),
        (POINTS["start_time"], 0, "Start", "0"),
        (Column("brake_efficiency_u95", "-", ""), 0.0042, "Brake efficiency uncertainty (95 %), %", "0.42"),
        (Column("bmep_pa", "Pa", ""), 1.25e6, "BMEP, bar", "12.5"),
        (Column("oil_temp_k", "K", ""), 363.15, "Oil temperature, °C", "90.0"),
        (Column("blow_by_l_min", "L/min", ""), 12, "Blow by, L/min", "12.00"),
    ],
)
def test_a_column_is_shown_in_an_engineers_unit(column, stored, heading, text):
    display = display_of(column)
    assert (display.heading, display.text(stored)) == (heading, text)


@pytest.mark.parametrize("table", [SAMPLES, POINTS, LOGS], ids=lambda table: table.name)
def test_no_two_columns_of_a_table_share_a_heading(table):
    headings = [display_of(column).heading for column in table.columns]
    assert len(set(headings)) == len(headings)
    assert not any("_" in heading for heading in headings)
