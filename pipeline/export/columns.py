"""Which columns a sheet may have, and in what order."""

from datetime import datetime

from pipeline.export.selection import ZONE
from schemas.channels import ANALYSERS, GASES, NOX_SENSORS, TAILPIPE_GASES
from schemas.tables.analysers import CONVERTED_GASES, EMISSIONS, TAILPIPE_EMISSIONS
from schemas.tables.column import CELL, LOG_ID, NO_UNIT, Column, Table
from schemas.tables.cycles import CYCLE_COLUMNS
from schemas.tables.logs import LOGS
from schemas.tables.points import POINTS

# What an engineer looks for first. Every other column follows in its declared order.
_LEADING = (
    *("source", "cell", "point", "mode", "row", "start_time", "time", "elapsed_s", ZONE, "check", "status", "verdict"),
    "corrections",
    *("suspect", "diagnosis_message", "reason", "kind", "severity", "channel", "rule", "bias", "message"),
    *(column.name for column in CYCLE_COLUMNS),
    *("speed_rpm", "torque_nm", "brake_power_w", "bmep_pa", "bsfc_g_kwh", "brake_efficiency", "lambda_flow"),
    *("air_flow_kg_s", "fuel_flow_kg_s", "exhaust_temp_k"),
    *(f"x_{gas}_measured" for gas in GASES),
    *(f"{gas}_g_kwh" for gas in EMISSIONS),
    *(f"x_{name}_measured" for name in (*TAILPIPE_GASES, *NOX_SENSORS)),
    *(f"{gas}_g_kwh" for gas in TAILPIPE_EMISSIONS),
    *(f"{gas}_conversion" for gas in CONVERTED_GASES),
)
_TRAILING = ("sha256", LOG_ID.name)
_BASIS_OF = {f"x_{gas}_measured": f"{gas}_basis" for gas in ANALYSERS}  # a reading means little without it
_ZONE_COLUMN = Column(ZONE, NO_UNIT, "The zone of the row's times, which is its cell's", str, nullable=False)


def sheet_columns(table: Table, has_one_zone: bool) -> list[Column]:
    """The table's own columns, with those of `logs` that a reader of its rows needs."""
    columns = {column.name: column for column in table.columns}
    borrowed = ["source", CELL.name, "corrections"] if LOG_ID.name in columns else []
    borrowed += ["verdict", "fuel"] if table is POINTS else []
    columns = {name: LOGS[name] for name in borrowed} | columns
    if not has_one_zone and any(column.type is datetime for column in table.columns):
        columns[ZONE] = _ZONE_COLUMN
    # A point is not what its log's verdict judges, so there the verdict goes to the end.
    trailing = ("fuel", "verdict", *_TRAILING) if table is POINTS else _TRAILING
    leading = [name for name in _LEADING if name not in trailing]
    ordered: dict[str, Column] = {}
    for name in (*leading, *(name for name in columns if name not in trailing), *trailing):
        if name in columns:
            ordered |= {own: columns[own] for own in (name, f"{name}_u95") if own in columns}
            ordered |= {_BASIS_OF[name]: LOGS[_BASIS_OF[name]]} if name in _BASIS_OF else {}
    return list(ordered.values())
