"""`causes`: what may be wrong with each log's rig, the likeliest first."""

from enum import StrEnum, unique
from typing import Literal, Self

from schemas.tables.column import CELL, LOG_ID, Row, Table, columns_of, described

Diagnosis = Literal[
    "none", "co2_analyser", "o2_analyser", "flow_or_leak", "basis", "fuel", "unexplained", "not_evaluated"
]


@unique
class Cause(StrEnum):
    """Each thing that can be blamed, declared once. Its value is its word in the dataset, so none may change."""

    label: str  # what an engineer calls it
    diagnosis: Diagnosis  # of a log in which it is the first cause
    check: str | None  # the cross-check that compares this very instrument
    flow: str | None  # the column of `points` against which its error is best seen
    next_step: str  # a sentence

    def __new__(
        cls,
        word: str,
        label: str = "",
        diagnosis: Diagnosis = "unexplained",
        check: str | None = None,
        flow: str | None = None,
        next_step: str = "",
    ) -> Self:
        member = str.__new__(cls, word)
        member._value_ = word
        member.label, member.diagnosis, member.check, member.flow = label, diagnosis, check, flow
        member.next_step = next_step or f"Check the {label.replace('Tailpipe', 'tailpipe')}'s zero and span."
        return member

    @classmethod
    def of_analyser(cls, gas: str) -> "Cause":
        """The analyser of this channel."""
        return cls(f"{gas}_analyser")

    # fmt: off
    AIR_METER = ("air_meter", "Air meter", "flow_or_leak", None, "air_flow_kg_s",
                 "Check the air meter first, and the ducts after it.")
    FUEL_METER = ("fuel_meter", "Fuel meter", "flow_or_leak", None, "fuel_flow_kg_s",
                  "Check the fuel meter first, with its return line and the fuel's density.")
    EXHAUST_METER = ("exhaust_meter", "Exhaust flow meter", "flow_or_leak", "exhaust_flow", "exhaust_flow_kg_s",
                     "Check the exhaust flow meter first.")
    WATER_METER = ("water_meter", "Water meter", "unexplained", None, None,
                   "Check the meter of the injected water first.")
    SAMPLE_LEAK = ("sample_leak", "Leak in the sample line", "flow_or_leak", None, "air_flow_kg_s",
                   "Leak-check the sample line first.")

    CO2_ANALYSER = ("co2_analyser", "CO2 analyser", "co2_analyser", "co2")
    O2_ANALYSER = ("o2_analyser", "O2 analyser", "o2_analyser", "o2")
    CO_ANALYSER = ("co_analyser", "CO analyser")
    THC_ANALYSER = ("thc_analyser", "THC analyser")
    NOX_ANALYSER = ("nox_analyser", "NOx analyser", "unexplained", None, None,
                    "Check the NOx analyser's span and converter, and its `basis` in the configuration.")
    NO_ANALYSER = ("no_analyser", "NO analyser")
    NO2_ANALYSER = ("no2_analyser", "NO2 analyser")
    H2O_ANALYSER = ("h2o_analyser", "H2O analyser", "unexplained", "h2o")
    CH4_ANALYSER = ("ch4_analyser", "CH4 analyser")
    NH3_ANALYSER = ("nh3_analyser", "NH3 analyser")
    N2O_ANALYSER = ("n2o_analyser", "N2O analyser")
    H2_ANALYSER = ("h2_analyser", "H2 analyser")
    INTAKE_CO2_ANALYSER = ("intake_co2_analyser", "Intake CO2 analyser")
    INTAKE_O2_ANALYSER = ("intake_o2_analyser", "Intake O2 analyser")
    LAMBDA_SENSOR = ("lambda_sensor", "Lambda sensor", "unexplained", "lambda_sensor", None,
                     "Check the sensor's calibration.")
    NOX_SENSOR = ("nox_sensor", "NOx sensor", "unexplained", None, None, "Check the NOx sensor.")

    TAILPIPE_SAMPLE_LEAK = ("tailpipe_sample_leak", "Leak in the tailpipe's sample line", "flow_or_leak", None, None,
                            "Leak-check the tailpipe's sample line, and then the exhaust between the two probes.")
    TAILPIPE_CO2_ANALYSER = ("tailpipe_co2_analyser", "Tailpipe CO2 analyser")
    TAILPIPE_O2_ANALYSER = ("tailpipe_o2_analyser", "Tailpipe O2 analyser")
    TAILPIPE_CO_ANALYSER = ("tailpipe_co_analyser", "Tailpipe CO analyser")
    TAILPIPE_NOX_ANALYSER = ("tailpipe_nox_analyser", "Tailpipe NOx analyser", "unexplained", None, None,
                             "Check that analyser's span and converter, and its `basis` in the configuration.")
    TAILPIPE_NH3_ANALYSER = ("tailpipe_nh3_analyser", "Tailpipe NH3 analyser")
    TAILPIPE_NOX_SENSOR = ("tailpipe_nox_sensor", "Tailpipe NOx sensor", "unexplained", None, None,
                           "Check the tailpipe NOx sensor.")
    UREA_METER = ("urea_meter", "Urea meter", "unexplained", None, None,
                  "Check the urea meter and its unit, and the solution's strength.")

    HUMIDITY = ("humidity", "Humidity", "unexplained", None, None, "Check the humidity reading and its unit.")
    BASIS = ("basis", "Wet or dry basis", "basis", None, None,
             "Check `basis` in the configuration, and the sample chiller.")
    FUEL = ("fuel", "Fuel's composition", "fuel", None, None,
            "Check `fuel` in the configuration against the fuel that was burnt.")
    UNITS = ("units", "Units", "unexplained", None, None, "Check the units of the air and fuel flow.")
    SWAPPED_COLUMNS = ("swapped_columns", "Swapped columns", "unexplained", None, None,
                       "Check which column each flow is read from.")
    DELAY = ("delay", "Analyser delay", "unexplained", None, None,
             "Correct `delay`, or leave it out to have it estimated.")
    CHILLER = ("chiller", "Sample chiller", "basis", None, None,
               "Check the chiller's temperature and its drain.")
    # fmt: on


CAUSE_WORDS = tuple(cause.value for cause in Cause)


class CauseRow(Row):
    """One thing that would explain a log's checks, or one of two that do so together."""

    rank: int = described("1 for the cause to check first")
    cause: str = described("The instrument or setting", choices=CAUSE_WORDS)
    size: float | None = described(
        "Its reading over the true value, minus 1, where the error is largest; for a leak, leaked air over intake air",
        default=None,
    )
    first_row: int | None = described("About where a fault began; null when it was there from the start", default=None)
    evidence: str = described("The evidence, in a sentence or two")
    correction: str | None = described(
        "The override that would undo it in the affected logs, to add to `dynogas.toml` once it is confirmed",
        default=None,
    )


CAUSES = Table(
    "causes",
    "One row per log and possible cause. A log whose instruments agree has none.",
    (LOG_ID, CELL, *columns_of(CauseRow)),
    ("log_id", "rank"),
)
