"""The columns of `samples` that come from the analysers."""

from schemas.channels import CHANNELS, GASES, Role, channels_with
from schemas.tables.column import NO_UNIT, Column, logged_column

EXPECTED_GASES = ("co2", "o2", "h2o")
EMITTED_GASES = ("co2", "co", "thc", "nox")
EMISSIONS = (*EMITTED_GASES, "nox_corrected")  # each has a mass flow, a total and a brake-specific value

ANALYSER_COLUMNS = (
    *(logged_column(CHANNELS[gas]) for gas in GASES),
    *(
        Column(
            f"x_{gas}_expected",
            "mol/mol",
            f"What the {gas.upper()} analyser should read, from the flows and the measured CO, THC and NO",
            low=0,
            high=1,
            cross_checked=True,
        )
        for gas in EXPECTED_GASES
    ),
    Column("lambda_analyser", NO_UNIT, "Lambda from the analysers, by the chemical balance", low=0),
    Column(
        "lambda_brettschneider",
        NO_UNIT,
        "Lambda from the CO2, O2 and other analysers, by Brettschneider's formula",
        low=0,
    ),
    *(logged_column(CHANNELS[name]) for name in channels_with(Role.LAMBDA_SENSOR)),
    *(
        Column(f"{gas}_kg_s", "kg/s", f"Mass flow of {gas.upper()}, from its analyser", cross_checked=True)
        for gas in EMITTED_GASES
    ),
    Column(
        "nox_corrected_kg_s", "kg/s", "`nox_kg_s` corrected for intake humidity (40 CFR 1065.670)", cross_checked=True
    ),
)
