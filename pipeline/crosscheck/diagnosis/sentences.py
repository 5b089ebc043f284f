"""A fitted fault in words."""

from dataclasses import dataclass

import numpy as np

from pipeline.context.flow_source import FlowSource
from pipeline.core.analysers.readings import WET
from pipeline.crosscheck.diagnosis.fit import CLOSE_COST, TIE_COST, Fit
from pipeline.crosscheck.predictions import RigState
from pipeline.crosscheck.wording import high_or_low, label_of, percent, reference_of, volume_percent
from pipeline.timeseries.arrays import Floats
from schemas.tables.checks import Check, Diagnosis

_RICH_CO = 0.02  # an engine that makes this much CO leaves next to no oxygen
# Shares of the oxygen that a leak would bring: less than the first rules a leak out, and the second shows one.
_SOME_OF_LEAK, _MOST_OF_LEAK = 0.5, 0.8
_VISIBLE_LEAK_O2 = 0.007  # a rich engine-out exhaust can hold this much oxygen of its own
_UNSIZED = {"flow": "a wrong air-fuel ratio", "leak": "a sample leak", "h_to_c": "a fuel with another H/C"}


@dataclass(frozen=True)
class Explanation:
    """A fit in words."""

    diagnosis: Diagnosis
    size: float | None
    cause: str  # the fault as a noun phrase
    sentence: str


def cause_of(fit: Fit, explanation: Explanation) -> str:
    """The fault as a noun phrase, with its size only when the fit is credible."""
    if fit.is_credible:
        return explanation.cause
    if fit.fault.kind in ("span", "zero"):
        name = fit.fault.subject
        return f"a {fit.fault.kind} error of {'the lambda sensor' if name == 'lambda_sensor' else label_of(name)}"
    return _UNSIZED.get(fit.fault.kind, explanation.cause)


def explain(rig: RigState, fit: Fit, fits: list[Fit], checks: list[Check]) -> Explanation:
    """A fit in words. The other fits and the checks decide how sure these are."""
    if fit.fault.kind in ("span", "zero"):
        return _analyser(rig, fit, fits, checks)
    if fit.fault.kind in ("flow", "leak"):
        return _flow_or_leak(rig, fit, fits)
    return _basis(rig, fit) if fit.fault.kind == "basis" else _fuel(rig, fit)


def _analyser(rig: RigState, fit: Fit, fits: list[Fit], checks: list[Check]) -> Explanation:
    name, label = fit.fault.subject, label_of(fit.fault.subject)
    size: float | None = fit.size
    amount = f"{percent(fit.size)} {high_or_low(fit.size)}"
    if name == "lambda_sensor":
        sentence = f"{label} reads {amount} against {reference_of(rig.context)}. Check the sensor's calibration."
        return Explanation("unexplained", size, f"the lambda sensor reading {amount}", sentence)
    if fit.fault.kind == "zero":
        level = mean_of_known(fit.rig.readings[name])
        size = fit.size / level if level > abs(fit.size) else None
        amount = f"{volume_percent(fit.size)} {high_or_low(fit.size)}"
    alike = [other for other in fits if other.fault.subject == name and other.fault.kind in ("span", "zero")]
    setting = "zero and span" if len(alike) > 1 and alike[1].cost - alike[0].cost < TIE_COST else fit.fault.kind
    other = "o2" if name == "co2" else "co2"
    agrees = rig.has_flows and any(check.check == other and check.verdict == "pass" for check in checks)
    witness = f"; {label_of(other)} agrees with {reference_of(rig.context)}" if agrees else ""
    diagnosis: Diagnosis = "co2_analyser" if name == "co2" else "o2_analyser" if name == "o2" else "unexplained"
    sentence = f"{label} reads {amount}{witness}. Check the {label} analyser's {setting}."
    return Explanation(diagnosis, size, f"{label} reading {amount}", sentence)


def _flow_or_leak(rig: RigState, fit: Fit, fits: list[Fit]) -> Explanation:
    # A leak of L looks like a metered air-fuel ratio that is low by L / (1 + L).
    size = fit.size if fit.fault.kind == "flow" else -fit.size / (1 + fit.size)
    leak = -size / (1 + size)
    amount, fuel_amount = f"{percent(size)} {high_or_low(size)}", f"{percent(leak)} {high_or_low(leak)}"
    source = rig.context.flow_source
    if source is FlowSource.LAMBDA_SENSOR:
        meters, to_check = f"the lambda sensor reads {amount}", "the sensor's calibration"
    else:
        meter = "air meter" if source is FlowSource.MEASURED else "exhaust flow meter"
        meters = f"the {meter} reads {amount}, or the fuel meter {fuel_amount}"
        to_check = "both meters, and the fuel's density and oxygen content"
    opening = f"The exhaust is {'leaner' if size < 0 else 'richer'} than expected from {reference_of(rig.context)}"
    cause = f"an air-fuel ratio that reads {amount}" + (" (a meter or a leak)" if size < 0 else "")
    is_leak, evidence = _tell_leak(rig, fits, leak)
    if is_leak:
        sentence = f"About {percent(leak)} of air leaks into the sample: {evidence}. Leak-check the sample line."
    elif is_leak is None:
        sentence = (
            f"{opening}: {meters}, or air leaks into the sample; this log cannot tell which. "
            f"Leak-check the sample line, then check {to_check}."
        )
    else:
        sentence = f"{opening}: {meters}{evidence}. Check {to_check}."
    return Explanation("flow_or_leak", size, cause, sentence)


def _tell_leak(rig: RigState, fits: list[Fit], leak: float) -> tuple[bool | None, str]:
    """Whether the sample leaks, as far as the log shows, and what shows it."""
    costs = {fit.fault.kind: fit.cost for fit in fits}
    if leak <= 0 or "leak" not in costs or "flow" not in costs:
        return False, ""
    readings = rig.readings
    leaked_o2 = rig.context.air.o2 * leak / (1 + leak)
    rich_o2 = readings["o2"][readings["co"] > _RICH_CO] if {"o2", "co"} <= readings.keys() else np.empty(0)
    # A leak beyond the range searched fits badly for that reason alone.
    is_beyond = any(fit.fault.kind == "leak" and fit.is_at_limit and fit.size > 1 for fit in fits)
    if not is_beyond and abs(advantage := costs["flow"] - costs["leak"]) >= CLOSE_COST:
        if "lambda_sensor" in readings:
            side = reference_of(rig.context) if advantage > 0 else "the analysers"
            evidence = f"the lambda sensor agrees with {side}"
        elif rich_o2.size and (mean_of_known(rich_o2) > _SOME_OF_LEAK * leaked_o2) == (advantage > 0):
            evidence = f"the rich points show {'oxygen' if advantage > 0 else 'too little oxygen'}"
        else:
            evidence = f"that fits the points {'better' if advantage > 0 else 'worse'} than a meter's error"
        return (True, evidence) if advantage > 0 else (False, f". It is not a sample leak, since {evidence}")
    if "o2" not in readings:
        return None, ""
    if np.any(readings["o2"] < _SOME_OF_LEAK * leaked_o2):
        return False, ". It is not a sample leak, since some points show less oxygen than that leak would bring"
    if leaked_o2 > _VISIBLE_LEAK_O2 and mean_of_known(rich_o2) > _MOST_OF_LEAK * leaked_o2:
        return True, "the rich points show oxygen"
    return None, ""


def _basis(rig: RigState, fit: Fit) -> Explanation:
    gases = fit.fault.subject.split()
    truths = {gas: "wet" if fit.rig.context.analysers.residual_water[gas] == WET else "dry" for gas in gases}
    listed = ", ".join(f"{gas.upper()} {truth} (declared {rig.context.bases[gas]})" for gas, truth in truths.items())
    water = 1 - mean_of_known(rig.readings["dry_to_wet"])
    size = -water if truths[gases[0]] == "wet" else water / (1 - water)
    sentence = (
        f"The readings fit the other basis: {listed}. Check `basis` in the configuration, and the sample chiller."
    )
    return Explanation("basis", size, f"a wrong basis for {'/'.join(gases).upper()}", sentence)


def _fuel(rig: RigState, fit: Fit) -> Explanation:
    declared, found = mean_of_known(rig.readings["h_to_c"]), mean_of_known(fit.rig.readings["h_to_c"])
    fuel = f"a fuel with H/C {found:.2f}" if fit.fault.kind == "h_to_c" else f"a fuel like {fit.fault.subject}"
    sentence = (
        f"The readings fit {fuel}, not the declared {rig.main_fuel.name or 'one'} (H/C {declared:.2f}). "
        "Check `fuel` in the configuration against the fuel that was burnt."
    )
    return Explanation("fuel", declared / found - 1, fuel, sentence)


def mean_of_known(values: Floats) -> float:
    """The mean of the finite values, or zero when there is none."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else 0.0
