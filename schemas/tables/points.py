"""`points`: one row per steady operating point."""

from datetime import datetime

from schemas.tables.analysers import CONVERTED_GASES, EMISSIONS, TAILPIPE_EMISSIONS
from schemas.tables.column import CELL, LOG_ID, NO_UNIT, Column, Table
from schemas.tables.samples import SAMPLES

MEAN_COLUMNS = tuple(column for column in SAMPLES.columns if column.type is float and column.name != "elapsed_s")
SCATTER_COLUMNS = (
    "air_flow_kg_s",
    "fuel_flow_kg_s",
    "speed_rpm",
    "torque_nm",
    "exhaust_temp_k",
    "lambda_flow",
    "x_co2_measured",
    "x_o2_measured",
    "x_nox_measured",
)
SPECIFIC_EMISSIONS = tuple(
    Column(f"{gas}_{ending}", unit, description.format(gas))
    for ending, unit, description in (
        ("g_kwh", "g/kWh", "`{}_kg_s` over brake power; null at zero load and when motored"),
        ("g_kg_fuel", "g/kg", "`{}_kg_s` over the flow of the fuels: the emission index"),
        ("mg_nm3", "mg/Nm3", "`{}` in dry exhaust at 273.15 K, 101.325 kPa and the cell's `reference_o2`"),
    )
    for gas in EMISSIONS
)
_OF_SECOND_BENCH = (
    *(Column(f"{gas}_g_kwh", "g/kWh", f"`{gas}_kg_s` over brake power") for gas in TAILPIPE_EMISSIONS),
    *(
        Column(f"{gas}_conversion", NO_UNIT, f"Share of `{gas}` removed between the benches; negative if it forms")
        for gas in CONVERTED_GASES
    ),
)
_UNCERTAIN_MEANS = (
    "air_flow_kg_s",
    "fuel_flow_kg_s",
    "lambda_flow",
    "burned_gas_mw_g_mol",
    "exhaust_flow_kg_s",
    "bsfc_g_kwh",
    "brake_efficiency",
    "egr_mass_fraction",
)
UNCERTAIN_COLUMNS = (*(SAMPLES[name] for name in _UNCERTAIN_MEANS), *SPECIFIC_EMISSIONS, *_OF_SECOND_BENCH)
DOUBTFUL = Column(
    "doubtful",
    NO_UNIT,
    "This row's columns that may be wrong because of a warning or a failed check, joined by commas; else null",
    str,
)

POINTS = Table(
    "points",
    "One row per steady operating point. Of the columns named as in `samples`, readings and mass flows are means over "
    "the point, and the rest are computed from those means.",
    (
        LOG_ID,
        CELL,
        Column("point", NO_UNIT, "Position among the log's steady points, from 1", int, low=1, nullable=False),
        Column("mode", NO_UNIT, "The mode of the cell's `cycle` that the point was matched to", int, low=1),
        Column("first_row", NO_UNIT, "First data row of the point", int, low=1, nullable=False),
        Column("last_row", NO_UNIT, "Last data row of the point", int, low=1, nullable=False),
        Column("start_time", "UTC", "When the point began", datetime),
        Column("duration_s", "s", "How long the point lasted", low=0),
        DOUBTFUL,
        *MEAN_COLUMNS,
        *(
            Column(f"{name}_std", SAMPLES[name].unit, f"Standard deviation of `{name}`; null for a single row", low=0)
            for name in SCATTER_COLUMNS
        ),
        *SPECIFIC_EMISSIONS,
        *_OF_SECOND_BENCH,
        *(
            Column(f"{column.name}_u95", column.unit, f"Half the width of the 95 % interval of `{column.name}`", low=0)
            for column in UNCERTAIN_COLUMNS
        ),
        *(
            Column(
                f"x_{gas}_limit",
                "mol/mol",
                f"Two-sigma limit on measured - expected {gas.upper()}; null for a point left out of the verdicts",
                low=0,
            )
            for gas in ("co2", "o2")
        ),
    ),
    ("log_id", "point"),
)
