"""`checks`, and what the cross-checks conclude about a whole log."""

from typing import Literal

from schemas.tables.causes import CAUSE_WORDS, Diagnosis
from schemas.tables.column import CELL, LOG_ID, Row, Table, columns_of, described
from schemas.tables.points import DOUBTFUL

Verdict = Literal["pass", "warn", "fail", "not_evaluated"]


class Check(Row):
    """The result of one cross-check on one log."""

    check: str = described("What was compared")
    verdict: Verdict = described("`warn` beyond two sigma, `fail` beyond three")
    difference: float | None = described("Measured - expected, in `unit`", default=None)
    bias: float | None = described("Measured / expected - 1; null where expected is near zero", default=None)
    limit: float | None = described(
        "The largest `difference` that passes: two sigma with what is not measured, or a regulation's limit",
        default=None,
    )
    opposite_limit: float | None = described("The same on the other side of zero, where that is known", default=None)
    unit: str | None = described("The unit of `difference` and the limits", default=None)
    message: str = described("The result in a sentence, or why there is none")


class Conclusion(Row):
    """The columns of `logs` that the cross-checks fill."""

    verdict: Verdict = described("The worst verdict among the checks that could be evaluated", default="not_evaluated")
    diagnosis: Diagnosis = described("The single fault that best explains the checks", default="not_evaluated")
    diagnosis_size: float | None = described("Size of that fault, as a signed fraction of the reading", default=None)
    diagnosis_message: str | None = described("The diagnosis in a sentence, with what to check", default=None)
    suspect: str | None = described(
        "The first of the log's `causes`, when it clearly fits best", choices=CAUSE_WORDS, default=None
    )
    doubtful: str | None = described(DOUBTFUL.description, default=None)
    work_kwh: float | None = described("Brake work over the log; motoring counts as zero", "kWh", default=None)
    fuel_kg: float | None = described("Mass of the fuels used over the log", "kg", default=None)
    bsfc_g_kwh: float | None = described("That mass over brake work", "g/kWh", default=None)
    co2_g: float | None = described("CO2 emitted over the log", "g", default=None)
    co_g: float | None = described("CO emitted over the log", "g", default=None)
    thc_g: float | None = described("THC emitted over the log", "g", default=None)
    nox_g: float | None = described("NOx emitted over the log", "g", default=None)
    nox_corrected_g: float | None = described("Humidity-corrected NOx emitted over the log", "g", default=None)
    ch4_g: float | None = described("CH4 emitted over the log", "g", default=None)
    nh3_g: float | None = described("NH3 emitted over the log", "g", default=None)
    n2o_g: float | None = described("N2O emitted over the log", "g", default=None)
    h2_g: float | None = described("H2 emitted over the log", "g", default=None)
    co2_g_kwh: float | None = described("CO2 over brake work", "g/kWh", default=None)
    co_g_kwh: float | None = described("CO over brake work", "g/kWh", default=None)
    thc_g_kwh: float | None = described("THC over brake work", "g/kWh", default=None)
    nox_g_kwh: float | None = described("NOx over brake work", "g/kWh", default=None)
    nox_corrected_g_kwh: float | None = described("Humidity-corrected NOx over brake work", "g/kWh", default=None)
    ch4_g_kwh: float | None = described("CH4 over brake work", "g/kWh", default=None)
    nh3_g_kwh: float | None = described("NH3 over brake work", "g/kWh", default=None)
    n2o_g_kwh: float | None = described("N2O over brake work", "g/kWh", default=None)
    h2_g_kwh: float | None = described("H2 over brake work", "g/kWh", default=None)
    co2_g_kg_fuel: float | None = described("CO2 over the fuel used", "g/kg", default=None)
    co_g_kg_fuel: float | None = described("CO over the fuel used", "g/kg", default=None)
    thc_g_kg_fuel: float | None = described("THC over the fuel used", "g/kg", default=None)
    nox_g_kg_fuel: float | None = described("NOx over the fuel used", "g/kg", default=None)
    nox_corrected_g_kg_fuel: float | None = described("Humidity-corrected NOx over the fuel used", "g/kg", default=None)
    ch4_g_kg_fuel: float | None = described("CH4 over the fuel used", "g/kg", default=None)
    nh3_g_kg_fuel: float | None = described("NH3 over the fuel used", "g/kg", default=None)
    n2o_g_kg_fuel: float | None = described("N2O over the fuel used", "g/kg", default=None)
    h2_g_kg_fuel: float | None = described("H2 over the fuel used", "g/kg", default=None)
    tailpipe_co2_g: float | None = described("`co2_g` at the tailpipe", "g", default=None)
    tailpipe_co_g: float | None = described("`co_g` at the tailpipe", "g", default=None)
    tailpipe_thc_g: float | None = described("`thc_g` at the tailpipe", "g", default=None)
    tailpipe_nox_g: float | None = described("`nox_g` at the tailpipe", "g", default=None)
    tailpipe_nox_corrected_g: float | None = described("`nox_corrected_g` at the tailpipe", "g", default=None)
    tailpipe_ch4_g: float | None = described("`ch4_g` at the tailpipe", "g", default=None)
    tailpipe_nh3_g: float | None = described("`nh3_g` at the tailpipe", "g", default=None)
    tailpipe_n2o_g: float | None = described("`n2o_g` at the tailpipe", "g", default=None)
    tailpipe_co2_g_kwh: float | None = described("`co2_g_kwh` at the tailpipe", "g/kWh", default=None)
    tailpipe_co_g_kwh: float | None = described("`co_g_kwh` at the tailpipe", "g/kWh", default=None)
    tailpipe_thc_g_kwh: float | None = described("`thc_g_kwh` at the tailpipe", "g/kWh", default=None)
    tailpipe_nox_g_kwh: float | None = described("`nox_g_kwh` at the tailpipe", "g/kWh", default=None)
    tailpipe_nox_corrected_g_kwh: float | None = described("The same, humidity-corrected", "g/kWh", default=None)
    tailpipe_ch4_g_kwh: float | None = described("`ch4_g_kwh` at the tailpipe", "g/kWh", default=None)
    tailpipe_nh3_g_kwh: float | None = described("`nh3_g_kwh` at the tailpipe", "g/kWh", default=None)
    tailpipe_n2o_g_kwh: float | None = described("`n2o_g_kwh` at the tailpipe", "g/kWh", default=None)
    co_conversion: float | None = described("Share of `co_g` that is removed between the benches", default=None)
    thc_conversion: float | None = described("Share of `thc_g` that is removed between the benches", default=None)
    nox_conversion: float | None = described("Share of `nox_g` that is removed between the benches", default=None)
    ch4_conversion: float | None = described("Share of `ch4_g` that is removed between the benches", default=None)
    nh3_conversion: float | None = described("Share of `nh3_g` that is removed between the benches", default=None)
    n2o_conversion: float | None = described("Share of `n2o_g` that is removed between the benches", default=None)


CHECKS = Table("checks", "One row per log and cross-check.", (LOG_ID, CELL, *columns_of(Check)), ("log_id", "check"))
