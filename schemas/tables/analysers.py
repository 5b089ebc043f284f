"""The columns of `samples` that come from the analysers."""

from schemas.channels import ANALYSERS, CHANNELS, SECOND_BENCH_GASES, Role, channels_with, tailpipe
from schemas.tables.column import NO_UNIT, Column, logged_column

EXPECTED_GASES = ("co2", "o2", "h2o")
EMITTED_GASES = ("co2", "co", "thc", "nox", "ch4", "nh3", "n2o", "h2")
EMISSIONS = (*EMITTED_GASES, "nox_corrected")  # each has a mass flow, a total and a brake-specific value
_AT_TAILPIPE = (*(gas for gas in EMITTED_GASES if gas in SECOND_BENCH_GASES), "nox_corrected")
TAILPIPE_EMISSIONS = tuple(map(tailpipe, _AT_TAILPIPE))
ALL_EMISSIONS = (*EMISSIONS, *TAILPIPE_EMISSIONS)
CONVERTED_GASES = tuple(gas for gas in EMITTED_GASES if gas in SECOND_BENCH_GASES and gas != "co2")
# Without EGR, an O2 analyser's span error can make it a few per cent negative. No engine fires above the upper limit.
EGR_LIMITS = (-0.1, 0.85)

ANALYSER_COLUMNS = (
    *(logged_column(CHANNELS[gas]) for gas in ANALYSERS),
    *(
        Column(
            f"x_{gas}_expected",
            "mol/mol",
            f"What the {gas.upper()} analyser should read, from the flows and the measured minor gases",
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
        "nox_corrected_kg_s", "kg/s", "`nox_kg_s` corrected for intake humidity by `nox_humidity`", cross_checked=True
    ),
    *(
        Column(f"{tailpipe(gas)}_kg_s", "kg/s", f"`{gas}_kg_s` at the tailpipe", cross_checked=True)
        for gas in _AT_TAILPIPE
    ),
    Column(
        "combustion_efficiency",
        NO_UNIT,
        "Share of the fuel's heat that is not left in the measured unburnt gases",
        low=0,
        high=1,
    ),
    Column(
        "egr_mass_fraction",
        "kg/kg",
        "Recirculated exhaust over the mass of air and that exhaust",
        float,
        *EGR_LIMITS,
        cross_checked=True,
    ),
    Column(
        "egr_dry_ratio",
        "mol/mol",
        "The usual EGR ratio, of dry readings; it reads below the share by mass",
        float,
        *EGR_LIMITS,
    ),
    Column("x_o2_charge", "mol/mol", "O2 in the wet mixture of air and recirculated exhaust", low=0, high=1),
)
