"""Every rule under which a finding is filed, each declared once. The manual's list is generated from these."""

from enum import Enum, auto, unique

from schemas.tables.findings import Finding, Severity


class Printed(Enum):
    """How `dynogas run` prints a finding. Without one, it is in the tables, the report and `dynogas check` only."""

    ASSUMED = auto()  # once for all the logs that share it
    ROUTINE = auto()  # a default that hardly moves a result, so all of them are folded into one line
    WARNED = auto()  # beside its log's name, because the log's results may be wrong or incomplete


@unique
class Rule(Enum):
    """A member's name, in lower case, is the `rule` of `findings`. Datasets hold these names, so none may change."""

    def __init__(self, severity: Severity, meaning: str, remedy: str = "", printed: Printed | None = None) -> None:
        self.severity, self.meaning, self.remedy, self.printed = severity, meaning, remedy, printed

    @property
    def word(self) -> str:
        return self.name.lower()

    @classmethod
    def of(cls, finding: Finding) -> "Rule | None":
        """The finding's rule; None when a later release wrote it."""
        return cls.__members__.get(finding.rule.upper())

    def finding(
        self,
        message: str,
        channel: str | None = None,
        *,
        rows: tuple[int, int] | None = None,
        count: int | None = None,
        example: str | None = None,
        severity: Severity | None = None,
    ) -> Finding:
        """A finding under this rule. `rows` are the first and last concerned, and `severity` replaces the usual one."""
        first_row, last_row = rows or (None, None)
        return Finding(
            channel=channel,
            rule=self.word,
            severity=severity or self.severity,
            first_row=first_row,
            last_row=last_row,
            count=count,
            example=example,
            message=message,
        )

    # fmt: off
    # The file.
    REFUSED = ("error", "The log could not be used.", "See the message.")
    ASSUMED_ENCODING = ("info", "The text is not UTF-8, and its code page was guessed.",
                        "Set `encoding` if names look wrong.", Printed.ROUTINE)
    CUT_SHORT = ("warning", "The file stops in the middle of a row or segment.", "Copy it again, or set `min_age`.",
                 Printed.WARNED)
    SHORT_ROWS = ("warning", "The rows have fewer fields than the header has names.", "Check the export.")
    RAGGED_LINE = ("error", "A line has too few or too many fields, so its values are not used.", "Correct the line.")
    UNREADABLE_SHEET = ("warning", "A sheet of the workbook could not be read.", "Set `sheet` if it is not needed.",
                        Printed.WARNED)
    OTHER_SHEETS = ("warning", "Other sheets were not read; a note when none of them could be a log.",
                    'Set `sheet`, or `sheet = "*"` for all.', Printed.WARNED)
    SECOND_RUN = ("warning", "Other columns or groups also hold an air and a fuel flow. They were not read.",
                  "If that is another run, export it separately.", Printed.WARNED)
    TIME_BASE = ("info", "Channels of different rates were put on one time base.", "Set `time_base` or `max_gap`.")
    NOT_SAMPLED = ("warning", "A channel has no samples for some rows; a note at the ends of a slow channel.",
                   "Set `hold` or `max_gap`.", Printed.WARNED)
    SAMPLES_LEFT_OUT = ("warning",
                        "Samples lie outside the log's rows, or have a wrong timestamp; a note when they are few.",
                        "Set `time_base` to that channel.", Printed.WARNED)
    UNCLEAR_CLOCK = ("warning", "It is not clear which time column belongs to a channel.",
                     "Set `time_column` on its line.", Printed.WARNED)
    SEGMENTS = ("info", "The file has several segments, which were joined.")
    UNREADABLE_FORMATS = ("warning", "The percent formats of a malformed .xls cannot be read.", "Save it as .xlsx.",
                          Printed.WARNED)
    UNREAD_VARIABLES = ("info", "A MATLAB file holds objects, cell arrays or large matrices, which were not read.",
                        "Save them as vectors.")
    UNCALCULATED_FORMULA = ("error", "Formulas have no stored result.", "Open the workbook, and save it.",
                            Printed.WARNED)

    # Companion files.
    COMPANION_JOINED = ("info", "Channels were joined from a companion; a warning when its clock is uncertain.",
                        "Set the companion's `clock_offset` or `timezone`.", Printed.WARNED)
    NO_COMPANION = ("warning", "A companion's readings are missing for all or part of the log.",
                    "Wait for its file, or set `clock_offset`.", Printed.WARNED)
    UNUSED_COMPANION = ("warning", "A companion's file cannot be read, or is joined to no log.", "See the message.")

    # Rows that are not data.
    DOUBTFUL_ROW = ("warning", "A row may be a summary or a remark, and was kept as data.",
                    "Delete it if it is not an operating point.", Printed.WARNED)
    TOTAL_ROW = ("info", "A row of totals or statistics was left out.")
    OTHER_TABLE = ("warning", "Another table under the log, such as a summary, was left out.",
                   "If its rows are data, remove the text above them.", Printed.WARNED)
    REPEATED_HEADER = ("info", "A repeat of the header was left out.")
    REPEATED_PREAMBLE = ("warning", "The text above the table is repeated; a note when it holds no value.",
                         "Split the file if its values changed.")
    REMARK_ROW = ("info", "A remark was left out; a warning when it holds a whole row of values.")

    # Channels and units.
    UNUSABLE_CHANNEL = ("error", "A channel was left out; a warning when it is completely blank.", "See the message.",
                        Printed.WARNED)
    UNUSED_CHANNEL = ("info", "Two channels measure one flow, and one was not used.", "Name only the one to use.")
    NOT_A_CHANNEL = ("info", "A column has a channel's name, but seems to hold something else; a warning when that is "
                     "uncertain.", "Name it on the channel's line, or set that to `false`.", Printed.WARNED)
    MISSING_EXTRA = ("warning", "A column listed under `extras` is not in the log.", "Correct `extras`.")
    GAUGE_PRESSURE = ("info", "A pressure's header says gauge, so the barometer was added.",
                      "Set its `unit` if it is absolute.", Printed.ASSUMED)
    ASSUMED_UNIT = ("info",
                    "A unit was taken from the last letter of a name, or an air-fuel ratio's scale from the fuel.",
                    "Set `unit`.", Printed.ASSUMED)
    VOLUME_FLOW = ("info", "A flow by volume was converted with a density.", "Check the density and its state.")
    ACTUAL_VOLUME = ("warning", "An air flow by volume has no stated conditions, so the ambient ones were used.",
                     'Set its `unit`, as in "m3/h actual" or "Nm3/h".', Printed.WARNED)
    ASSUMED_REFERENCE = ("warning",
                         "A standard volume such as slm has no stated temperature, so the usual one was used.",
                         'Set its `unit`, as in "slm at 25 degC".', Printed.WARNED)
    NO_SECOND_FUEL = ("warning", "The cell has a `second_fuel`, but the log has no flow of it.",
                      "Name its column, or give it the constant 0.", Printed.WARNED)
    ASSUMED_INJECTION = ("warning", "A flow of water was found by its name alone, and taken as injected.",
                         "Name its column, or set it to `false`.", Printed.WARNED)
    UNMEASURED_SLIP = ("warning", "The mixture comes from the analysers, which miss some of the unburnt fuel.",
                       "Log that gas, or both flows.", Printed.WARNED)
    OXYGEN_WHEN_RICH = ("warning", "The mixture comes from the analysers, and rich points show oxygen.",
                        "Leak-check the sample line.", Printed.WARNED)
    DRIED_AMMONIA = ("warning", "NH3 is measured in a dried sample, but it dissolves in condensate.",
                     "Sample it hot and wet.", Printed.WARNED)
    MOLAR_FLOW = ("info", "A molar flow was converted with the molar mass of dry air, or of the exhaust.")
    FUEL_DENSITY = ("warning", "The fuel has the density of a gas, but the meter's unit is usual for a liquid.",
                    "Check the unit of `density`.", Printed.WARNED)
    THOUSANDS_SEPARATOR = ("info", "It is not certain whether numbers like 1,234 or 1.234 have a thousands separator.",
                           "Set `decimal` if that is wrong.", Printed.ASSUMED)
    BALANCE_REFILL = ("info", "The fuel balance's reading rose, which was taken as a refill.")
    COUNTER_RESET = ("info", "The fuel counter fell, which was taken as a reset.")
    COARSE_COUNTER = ("warning", "The fuel counter's steps are too far apart to follow the load.",
                      "Log it more often, or with more digits.", Printed.WARNED)
    UNUSUAL_VALUES = ("warning", "A channel's values are possible, but very unusual.",
                      "Check its unit and its instrument.", Printed.WARNED)

    # Time.
    ASSUMED_TIME = ("info", "The form of the times was guessed.", "Set `date_format`.", Printed.ASSUMED)
    ASSUMED_TIMEZONE = ("info", "Timestamps without a zone were read as UTC.", "Set `timezone`.", Printed.ASSUMED)
    AMBIGUOUS_DATE = ("error", "The order of day and month is unclear, so `time` is null; a warning for a start date.",
                      "Set `date_format`.", Printed.WARNED)
    START_TIME = ("info", "Where the log's start was found; an error when a configured `start` was not.",
                  "Set `start` on the `time` line.")
    CONFLICTING_START = ("warning", "A column of timestamps disagrees with the start above the table; a note when its "
                         "clock was never set.", "Set `start` or `column` on the `time` line.", Printed.WARNED)
    DAYLIGHT_SAVING = ("warning", "A local time does not exist or occurs twice, or the logger ignores summer time.",
                       "Set a fixed `timezone` if it ignores summer time.", Printed.WARNED)
    REPEATED_TIME = ("warning", "A row has the same time as the one before.", "Log the time with more digits.")
    BACKWARD_TIME = ("warning", "The time runs backward.", "Check the logger's clock.")
    TIME_GAP = ("warning", "A time step is over 1 s, and over five times the steps around it.",
                "Check whether the logger paused.")

    # Readings.
    MISSING = ("error", "A reading is blank.", "Check the instrument's connection.")
    UNREADABLE = ("error", "A reading is text, or a sentinel.", "Check the instrument.")
    OUT_OF_RANGE = ("error", "A reading is impossible.", "Check the instrument and the unit.")
    VAPOUR_ABOVE_BAROMETRIC = ("error", "The vapour pressure is not below the barometer.", "Check both units.")
    FRACTIONS_ABOVE_ONE = ("error", "The fuel's hydrogen and carbon add up to more than the fuel.",
                           "Check the fuel's analysis.")
    NEGATIVE_FUEL_FLOW = ("error", "The fuel flow is further below zero than a meter's noise.", "Check the meter.")
    FROZEN = ("warning", "A noisy channel keeps one value other than zero for 30 s or follows a straight line, or "
              "CO2, O2 or H2O stays constant while the mixture changes.", "Check the instrument and its connection.",
              Printed.WARNED)
    SPIKE = ("warning", "A reading jumps and returns within 0.5 s or four rows, by over six times any step nearby.",
             "Check the wiring.", Printed.WARNED)
    OVER_RANGE = ("warning",
                  "An analyser reaches its `full_scale`, or a noisy channel stays at its highest value for 2 s.",
                  "Use a higher range.", Printed.WARNED)

    # Delays.
    DELAY_ESTIMATED = ("info", "Delays of analysers or the fuel meter were estimated.", "Set `delay` if you know it.")
    DELAY_BORROWED = ("info", "An analyser took the delay of another gas.", "Set `delay`.")
    DELAY_UNKNOWN = ("info", "An analyser's delay could not be estimated, so none was applied.", "Set `delay`.")
    DELAY_CONTRADICTED = ("warning", "The readings show another delay than the configured one, which was applied.",
                          "Correct `delay`, or leave it out.", Printed.WARNED)
    DELAY_NOT_APPLIED = ("info", "Delays do not apply to a table of points.")

    # What stood in for something that was not given.
    DEFAULT_FUEL = ("info", "No fuel is set, so it was taken as diesel.", "Set `fuel`.", Printed.ASSUMED)
    DEFAULT_HEATING_VALUE = ("info", "The heating value was estimated, or is unknown.", "Set the fuel's `lhv`.",
                             Printed.ROUTINE)
    DEFAULT_H_TO_C = ("info", "Only one of the fuel's mass fractions is logged, so the cell's fuel was used.",
                      "Log both.", Printed.ASSUMED)
    DEFAULT_VALUE = ("info", "A temperature or pressure is not logged, so a default was used.",
                     "Name its column, or give a constant.", Printed.ROUTINE)
    DEFAULT_CHILLER_TEMP = ("info", "The sample chiller was taken to run at 4 degC.", "Set `chiller_temp`.",
                            Printed.ROUTINE)
    DEFAULT_IGNITION = ("info", "The kind of ignition was guessed, for the NOx corrections.", "Set `ignition`.",
                        Printed.ROUTINE)
    IGNITION_UNCLEAR = ("warning", "The kind of ignition is uncertain. It changes corrected NOx by up to 20 %.",
                        "Set `ignition`.", Printed.WARNED)
    DEFAULT_NO2_SHARE = ("info", "NO2 was taken as a usual share of NOx.", "Set `no2_share`.", Printed.ROUTINE)
    DEFAULT_ACCURACY = ("info", "The checks and the uncertainties use default accuracies.",
                        "Set each instrument's `accuracy`.", Printed.ROUTINE)
    INFERRED_FLOW = ("info", "A flow has no meter, so it is calculated or null.", "", Printed.ASSUMED)
    FUEL_BY_DIFFERENCE = ("warning", "The fuel flow is the exhaust flow minus the air flow, which is inaccurate.",
                          "Log the fuel flow, CO2, O2 or lambda.", Printed.WARNED)
    UNCHECKED_TIMING = ("warning", "The analysers' timing can change a transient's totals.",
                        "Set `delay`, or log the fuel flow.", Printed.WARNED)
    NO_CO_ANALYSER = ("info", "Without CO, lean combustion was taken to be complete.")
    POWER_AS_LOGGED = ("info", "The log has no torque, so `power` was taken as the brake power.", "", Printed.ASSUMED)
    POWER_CORRECTED = ("info", "How power was corrected to standard air; a warning when that needed a guess.",
                       "See the message.", Printed.WARNED)
    POWER_NOT_CORRECTED = ("warning", "The log lacks something that `power_correction` needs.", "See the message.",
                           Printed.WARNED)
    PARTIAL_EFFICIENCY = ("info", "Combustion efficiency leaves out a gas that is not measured, so it reads high.")
    NO_NOX_MASS = ("info", "Only one of NO and NO2 is logged, so NOx has no mass.", "Log `nox`, or both.")
    CORRECTED = ("info", "Readings were changed by a configured `correction`.", "", Printed.ASSUMED)
    DRIFT_CORRECTED = ("info", "Readings were corrected by the configured zero and span responses.")
    DRIFT_VALIDATION = ("warning", "The drift correction changes a result by over 4 %; a note when less.",
                        "Calibrate the analyser, and repeat the test.", Printed.WARNED)
    RICH_ROWS_UNKNOWN = ("info", "Rich rows have no mixture, which CO2 alone cannot give.", "Log CO or both flows.")
    LEAN_ASSUMED = ("warning", "CO2 alone cannot tell rich from lean, so a spark-ignition log was taken as lean.",
                    "Log CO, O2, lambda or both flows.", Printed.WARNED)

    # Rows in a special state. Each is also a flag of those rows.
    ENGINE_OFF = ("info", "No air flows, so there is no exhaust. A state, not an error.")
    FUEL_CUT = ("info", "Fuel flow is zero, or negative within the meter's noise. The exhaust is plain air.")
    BEYOND_SOOT_LIMIT = ("error", "Too little oxygen to turn all the carbon into CO. The composition is null.",
                         "Check both flow meters and their units.")
    FUEL_WITHOUT_AIR = ("error", "Fuel flows but air does not. The composition is null.", "Check the air meter.",
                        Printed.WARNED)
    FLOW_NOT_INFERRED = ("warning", "The flow that has no meter could not be inferred from this row's readings.")
    OUTSIDE_PROPERTY_MODEL = ("warning", "The row is outside the range of `property_model`. The properties are null.",
                              'The default, property_model = "nasa", covers rich rows too.')
    FLAME_NOT_CONVERGED = ("warning", "The equilibrium has no solution in range. The flame temperature is null.",
                           "Check the fuel's heating value.")
    CO2_ABOVE_MAXIMUM = ("warning", "CO2 is above the most that the fuel can make, so it gives no lambda or air flow.",
                         "Check the CO2 analyser's span and basis, and `fuel`.", Printed.WARNED)
    IMPOSSIBLE_EGR = ("warning", "No mixture of air and exhaust gives the intake's reading, so EGR and what depends on "
                      "it are null.", "Check the intake analyser's zero, span, unit and delay.", Printed.WARNED)
    UNKNOWN_EGR = ("info", "The exhaust is too much like air to show the EGR, so its rate, the flame temperature and "
                   "volumetric efficiency are null.", "On a fuel with little carbon, log `intake_o2`.")
    POWER_FACTOR_OUT_OF_RANGE = ("warning", "The power correction is over the allowed 7 % for spark ignition or 10 % "
                                 "for compression ignition.", "State the air's temperature and pressure beside the "
                                 "corrected power.", Printed.WARNED)
    NOX_NOT_CORRECTED = ("warning", "The humidity is above the 25 g/kg at which the chosen `nox_humidity` ends, so "
                         "corrected NOx is null.", 'The default, nox_humidity = "cfr1065", has no such end.',
                         Printed.WARNED)

    # Results that make no sense.
    NO_VALID_ROWS = ("error", "No row gives a composition.", "The other findings say why.", Printed.WARNED)
    IMPLAUSIBLE_EFFICIENCY = ("warning", "Brake efficiency is above 60 %, or stays under 2 % under load.",
                              "Check torque, speed and fuel flow, their units, and for an unmetered fuel.",
                              Printed.WARNED)
    IMPLAUSIBLE_ENERGY = ("warning", "Work and exhaust heat exceed the fuel's power by over 15 %.",
                          "Check the exhaust temperature, the flows and their units.", Printed.WARNED)
    IMPLAUSIBLE_LAMBDA = ("warning", "Lambda is always too lean or too rich for an engine on this fuel.",
                          'Check the units of the flows; an air-fuel ratio needs `unit = "AFR"`.', Printed.WARNED)

    # Points, totals and cross-checks.
    MISFIRE = ("warning", "Fuel flows but does not burn. The totals keep these rows, and the verdicts leave them out.",
               "Check ignition, injection and the fuel meter.", Printed.WARNED)
    NOX_AT_ZERO = ("warning", "A NOx analyser never leaves zero while the engine fires.",
                   "Check that it was on and sampling.", Printed.WARNED)
    TAILPIPE_ALONE = ("warning", "The second bench is not checked, since the first has no CO2 or O2.",
                      "Give a lone bench the plain channel names.", Printed.WARNED)
    NOX_SENSOR_ALONE = ("info", "A NOx sensor gives no mass or conversion.",
                        "Read its column as `nox` or `tailpipe_nox`.")
    SUMMED_NOX = ("info", "One of NOx, NO and NO2 is calculated from the others, so they cannot check each other.")
    FEW_STEADY_POINTS = ("info", "The checks use windows of a transient, or the reading times of a slow analyser.",
                         "Set the analysers' `delay`.")
    SLOW_RESPONSE = ("warning", "The analysers' slow response changes a transient's emitted masses by over 2 %.",
                     "Shorten the sample line, or raise its flow.", Printed.WARNED)
    OUTLYING_POINTS = ("warning", "A check passes on average, but some points are beyond three sigma.",
                       "Look at those rows before using them.")
    ANALYSER_PURGE = ("warning", "The analysers show air or calibration gas while fuel flows, which is left out.",
                      "Purge between tests.", Printed.WARNED)
    PARTIAL_TOTALS = ("warning", "The totals cover only part of the running time.", "See the other findings.",
                      Printed.WARNED)
    BRIDGED_TIME = ("warning", "Rows are lost for up to 5 s, or the logger slows down, so readings are held.",
                    "Check the logger.", Printed.WARNED)
    ESTIMATED_EDGE = ("warning", "The totals estimate the last seconds, whose gas had not reached the analysers.",
                      "Keep logging for the analysers' delay after the test.", Printed.WARNED)
    CHANNEL_DROPOUT = ("warning", "The torque, the speed or an analyser stops following the engine. Points and totals "
                       "leave that time out.", "Check the instrument and its connection.", Printed.WARNED)
    UNEXPLAINED_READING = ("warning", "The power does not match the fuel, or a channel reads differently at similar "
                           "operating points. The readings are kept.", "Check the instruments that are named.",
                           Printed.WARNED)
    NOT_SETTLED = ("warning", "An analyser has not settled after the last change of load.",
                   "Set its `delay`, or hold each load longer.", Printed.WARNED)
    TOTALS_CARBON = ("warning", "The totals' carbon is over 3 % from the fuel's, in time that the cross-checks leave "
                     "out.", "Check the meters and the CO2 analyser at fuel cuts and stops.", Printed.WARNED)
    CYCLE_INCOMPLETE = ("warning", "A mode is missing or uncertain, so there is no weighted result.",
                        "See the message.", Printed.WARNED)
    CYCLE_MATCHED = ("info", "How the points were matched to the modes; a warning when that is uncertain.",
                     "Set `rated_speed` and `rated_power`.", Printed.WARNED)
    POINTS_THINNED = ("info", "The log has more points than `points` keeps.", "Use `samples`.")
    # fmt: on
