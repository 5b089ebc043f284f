"""Every default that the derivation used, as findings."""

from collections.abc import Collection

import numpy as np

from pipeline.context.analyser_set import DEFAULT_CHILLER_TEMP_K
from pipeline.context.fuel_streams import holds_carbon
from pipeline.context.ignition import ignition_of_fuel
from pipeline.context.log_context import LogContext
from pipeline.derive.analyser_columns import unburnt_gases
from pipeline.derive.corrected_power import power_correction_findings
from pipeline.derive.flow_notes import flow_findings
from pipeline.derive.reactants import has_stated_lhv, logs_h_to_c
from schemas.config.instruments import corrections_of
from schemas.rules import Rule
from schemas.tables.display import gas_label
from schemas.tables.findings import Finding


def assumptions(context: LogContext) -> list[Finding]:
    """Every default that stands in for something the log and the configuration do not say."""
    usable, fuel = context.ranges, context.fuel
    notes: list[tuple[str | None, Rule, str]] = []
    if context.cell.fuel is None:
        h_to_c = "the logged H/C" if logs_h_to_c(context) else f"H/C {fuel.h_to_c:.3g}"
        notes.append((None, Rule.DEFAULT_FUEL, f"No fuel is set: taken as {fuel.name} with {h_to_c}. Set `fuel`."))
    if not has_stated_lhv(context):
        notes.append((None, Rule.DEFAULT_HEATING_VALUE, _heating_value_note(context)))
    if not logs_h_to_c(context):
        for lone in usable.keys() & {"fuel_h_fraction", "fuel_c_fraction"}:
            message = "H/C needs both fuel_h_fraction and fuel_c_fraction: the cell's fuel is used instead."
            notes.append((lone, Rule.DEFAULT_H_TO_C, message))
    for second in (stream.fuel for stream in context.streams[1:] if np.isnan(stream.fuel.lhv_j_kg)):
        message = f"The fuel '{second.name}' has no `lhv`: flame temperature, fuel power and efficiency are null."
        notes.append(("second_fuel_flow", Rule.DEFAULT_HEATING_VALUE, message))
    if "power" in usable and not usable.keys() >= {"torque", "speed"}:
        message = "The logged power is taken as brake power. If it is a generator's output, BSFC includes its losses."
        notes.append(("power", Rule.POWER_AS_LOGGED, message))
    if context.flow_source.gives_mixture or context.flow_source.gives_air:
        notes += [(channel, Rule.DEFAULT_VALUE, message) for channel, message in _default_states(usable).items()]
    if corrections := applied_corrections(context):
        notes.append((None, Rule.CORRECTED, f"The readings are corrected as configured: {corrections}."))
    found = [rule.finding(message, channel) for channel, rule, message in notes]
    return flow_findings(context) + found + _analyser_assumptions(context) + power_correction_findings(context)


def _default_states(usable: Collection[str]) -> dict[str, str]:
    """By each temperature and pressure that the log lacks, what is taken in its place."""
    stand_in = "the ambient temperature" if "ambient_temp" in usable else "298.15 K"
    defaults = {
        "exhaust_temp": "No exhaust temperature: the properties hold at 298.15 K; enthalpy and exhaust heat are null.",
        "intake_temp": f"No intake temperature: taken as {stand_in}.",
        "intake_pressure": "No intake pressure: taken as the barometer.",
        "exhaust_pressure": "No exhaust pressure: taken as the barometer.",
    }
    return {channel: message for channel, message in defaults.items() if channel not in usable}


def applied_corrections(context: LogContext) -> str | None:
    """Each configured `correction` of a channel that the log has, as in "air_flow * 1.07; co2 * 0.94"."""
    lines = {name: context.cell.channel(name) for name in corrections_of(context.cell.channels)}
    formulas = [
        line.correction.formula(name) for name, line in lines.items() if line.correction and name in context.ranges
    ]
    return "; ".join(formulas) or None


def _heating_value_note(context: LogContext) -> str:
    cause = "H/C is logged row by row" if logs_h_to_c(context) else f"The fuel '{context.fuel.name}' has no `lhv`"
    if context.fuel.is_liquid_hydrocarbon:
        return f"{cause}: the heating value is estimated from H/C (NACA TN 1086, equation 12)."
    return f"{cause}, so the heating value is unknown: flame temperature, fuel power and efficiency are null."


def _analyser_assumptions(context: LogContext) -> list[Finding]:
    """The defaults behind the analyser columns."""
    analysers, cell = context.analysers, context.cell
    notes = {}
    if "chilled" in context.bases.values() and cell.chiller_temp_k is None:
        notes[Rule.DEFAULT_CHILLER_TEMP] = (
            f"The sample chiller is taken to run at {DEFAULT_CHILLER_TEMP_K - 273.15:.0f} degC. "
            "Set `chiller_temp` if it does not."
        )
    has_nox_mass = "nox" in analysers or ("no" in analysers and "no2" in analysers)
    if (has_nox_mass or "tailpipe_nox" in context.ranges) and cell.ignition is None and cell.nox_humidity == "cfr1065":
        guess = analysers.ignition
        taken = f"NOx is corrected for humidity as for {guess.kind} ignition"
        if guess.is_toss_up:
            notes[Rule.IGNITION_UNCLEAR] = (
                f"{taken}, but {guess.reason} cannot show that. The other form differs by up to 20 %. Set `ignition`."
            )
        else:
            notes[Rule.DEFAULT_IGNITION] = f"{taken}, judging by {guess.reason}. Set `ignition` to change that."
    if "nox" in analysers and "no" not in analysers and "no2" not in analysers and cell.no2_share is None:
        notes[Rule.DEFAULT_NO2_SHARE] = (
            f"NO2 is taken as {100 * analysers.no2_share:.0f} % of NOx. Set `no2_share` to change that."
        )
    if not has_nox_mass and ("no" in analysers or "no2" in analysers):
        notes[Rule.NO_NOX_MASS] = "The mass of NOx is not computed: it needs `nox`, or both `no` and `no2`."
    if analysers.key_gas and analysers.burns_carbon and "co" not in analysers:
        notes[Rule.NO_CO_ANALYSER] = "Without a CO analyser, lean combustion is taken to be complete."
    missed = _unmeasured_losses(context)
    if missed and context.flow_source.rests_on_analysers and (context.is_dual_fuel or not analysers.burns_carbon):
        notes[Rule.UNMEASURED_SLIP] = (
            f"The mixture comes from the analysers, which miss {', '.join(missed)}. Such an engine can leave a tenth "
            "of a fuel unburnt. Lambda and an inferred flow are then too lean, by more than their stated uncertainty."
        )
    if missed and unburnt_gases(analysers):
        notes[Rule.PARTIAL_EFFICIENCY] = f"Combustion efficiency leaves out what is not measured: {', '.join(missed)}."
    if drifting := [gas for gas in context.bases if cell.channel(gas).drift]:
        notes[Rule.DRIFT_CORRECTED] = f"Corrected for drift by the configured zero and span: {', '.join(drifting)}."
    findings = [rule.finding(message) for rule, message in notes.items()]
    return findings + _dried_ammonia(context) + _lean_assumed(context)


def _dried_ammonia(context: LogContext) -> list[Finding]:
    message = (
        "{} is declared {}, but it dissolves in condensate, so a dried sample reads low. "
        "Unless the analyser samples hot and converts its reading, the slip is higher than reported."
    )
    dried = (name for name in ("nh3", "tailpipe_nh3") if context.bases.get(name, "wet") != "wet")
    return [Rule.DRIED_AMMONIA.finding(message.format(gas_label(name), context.bases[name]), name) for name in dried]


def _unmeasured_losses(context: LogContext) -> list[str]:
    """The gases in which most of each fuel's unburnt heat leaves, as far as they have no analyser."""
    wanted = []
    for fuel in (stream.fuel for stream in context.streams):
        wanted += ["co", "thc"] if holds_carbon(fuel) else ["nh3", "h2"] if np.any(fuel.nitrogen_mol_kg) else ["h2"]
    return [gas.upper() for gas in dict.fromkeys(wanted) if gas not in context.analysers]


def _lean_assumed(context: LogContext) -> list[Finding]:
    """CO2 peaks at lambda 1, so each reading fits one lean and one rich mixture."""
    analysers = context.analysers
    if (
        not context.flow_source.rests_on_analysers
        or analysers.key_gas != "co2"
        or "o2" in analysers
        or "co" in analysers
    ):
        return []
    if "lambda_sensor" in context.ranges:
        message = (
            "CO2 alone cannot measure a rich mixture, so rows that the lambda sensor shows rich have no composition "
            "and no inferred flow. A CO analyser would give them those."
        )
        return [Rule.RICH_ROWS_UNKNOWN.finding(message)]
    message = (
        "CO2 alone cannot tell rich from lean, so every row is taken to be lean. Where the engine ran rich, lambda "
        "and the flows that come from it are wrong. A CO analyser or both flow meters settle it; an O2 analyser or a "
        "lambda sensor shows which rows are rich."
    )
    may_run_rich = (
        context.cell.ignition or ignition_of_fuel(context.fuel)
    ) == "spark" or analysers.ignition.kind == "spark"
    return [Rule.LEAN_ASSUMED.finding(message)] if may_run_rich else []
