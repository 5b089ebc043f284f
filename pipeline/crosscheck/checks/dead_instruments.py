"""Checks that appear only when an instrument is plainly at fault: the sample bench, its delay, or the fuel meter."""

from pipeline.crosscheck.checks.cross_check import CrossCheck, Evidence
from pipeline.crosscheck.fuel_cuts import fuel_zero_statement
from schemas.rules import Rule
from schemas.tables.checks import Check
from schemas.text import as_sentence

_MAX_PURGED_SHARE = 0.5  # of the fuelled rows; purges and calibrations take far less of a test


def judge_sampling(check: CrossCheck, evidence: Evidence) -> Check | None:
    """Warns when the analysers seldom see exhaust."""
    share = evidence.reduced.purged_share
    message = (
        f"The analysers show air or calibration gas for {100 * share:.0f} % of the time that fuel flows. "
        "Check that the bench was sampling, its sample line, and the unit of its readings."
    )
    return check.result("warn", message) if share > _MAX_PURGED_SHARE else None


def judge_fuel_meter(check: CrossCheck, evidence: Evidence) -> Check | None:
    """Fails when fuel burns that the meter does not show."""
    if (stretch := evidence.reduced.unmetered.stretch(evidence.delays_s)) is None:
        return None
    first, last, more = stretch
    where = f"row {first:,}" if first == last else f"rows {first:,} to {last:,}"
    message = (
        f"The analysers show combustion in {where}{f' and {more:,} more' if more > 0 else ''}, where the fuel meter "
        "shows almost no fuel flow. Check the fuel meter, and the units of the flows."
    )
    return check.result("fail", message)


def judge_fuel_zero(check: CrossCheck, evidence: Evidence) -> Check | None:
    """Warns when the fuel meter shows a steady flow where no fuel burns."""
    if (zero_kg_s := evidence.fuel_cuts.fuel_zero_kg_s) is None:
        return None
    return check.result("warn", as_sentence(fuel_zero_statement(zero_kg_s)), difference=zero_kg_s)


def judge_delay(check: CrossCheck, evidence: Evidence) -> Check | None:
    """Warns when the readings contradict a configured delay, or do not follow a transient at all.

    The windows' limits are then so wide that the other checks may pass, while the masses are wrong.
    """
    if contradicted := evidence.found(Rule.DELAY_CONTRADICTED):
        return check.result("warn", contradicted[0].message)
    choice = evidence.choice
    if choice.uses_windows and choice.windows.is_mistimed and not choice.windows.has_response:
        return check.result("warn", "The analysers do not follow the changes of mixture that the flows show.")
    return None
