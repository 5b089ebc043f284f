"""What a cell's trends mean together, by the stages of a log's diagnosis."""

from collections.abc import Mapping

from pipeline.crosscheck.checks import TRENDED_CHECKS
from pipeline.crosscheck.checks.benches import BENCH_CHECKS
from schemas.tables.causes import Cause

_STAYED_SHARE = 1 / 3  # a bias that moved by less than this share of another's move has stayed put
# The suspects that can move the exhaust against the flows while CO2 and O2 still agree.
_STEPS = {
    cause.value: cause.next_step for cause in Cause if cause.flow or cause in (Cause.WATER_METER, Cause.LAMBDA_SENSOR)
}


def next_step(raised: list[str], moves: Mapping[str, float], suspects: set[str]) -> str:
    """The end of the cell's sentence, and one next step.

    `raised` are the checks that have a trend, and `moves` how far each check's bias has gone since the first began.
    `suspects` are those of the logs since then.
    """
    lone = f". Check {TRENDED_CHECKS[raised[0]].to_check}."
    if TRENDED_CHECKS[raised[0]].is_of_nox:
        return _of_nox(raised, moves) or lone
    if raised[0] in BENCH_CHECKS:
        return _at_the_tailpipe(raised, moves) or lone
    if raised == ["h2o"] or not {"co2", "co2_o2"} <= moves.keys():
        return lone
    # CO2 against O2 needs no flows, and CO2 against the flows needs no O2.
    by_flows, by_o2 = moves["co2"], moves["co2_o2"]
    if "co2_o2" not in raised and abs(by_o2) < _STAYED_SHARE * abs(by_flows):
        step = _STEPS.get(suspects.pop()) if len(suspects) == 1 else None
        step = step or (_for_a_leaner_sample(by_flows, moves.get("bench_carbon")) if by_flows < 0 else None)
        return f", while CO2 and O2 still agree with each other. {step or 'Check the flow meters.'}"
    if "co2" not in raised and abs(by_flows) < _STAYED_SHARE * abs(by_o2):
        return ", while CO2 still agrees with the flows. Check the O2 analyser's zero and span."
    if "o2" not in raised and abs(by_flows - by_o2) < _STAYED_SHARE * abs(by_flows):
        return ", while O2 still agrees with the flows. Check the CO2 analyser's zero and span."
    if "co2_o2" in raised:
        return ", and CO2 and O2 have moved apart. Zero and span both analysers first, then check the fuel."
    return lone


def _for_a_leaner_sample(by_flows: float, between_benches: float | None) -> str:
    """A leak in the first line moves the second bench against it by as much, and a meter does not."""
    if between_benches is not None and abs(between_benches) < _STAYED_SHARE * abs(by_flows):
        return "So do the two benches. Check the flow meters."
    if between_benches is not None and abs(between_benches + by_flows) < _STAYED_SHARE * abs(by_flows):
        return "The second bench has not followed. Leak-check the first bench's sample line."
    return "Leak-check the sample line, then check the flow meters."


def _at_the_tailpipe(raised: list[str], moves: Mapping[str, float]) -> str | None:
    """Where the first bench has stayed with the flows, it is the second that has moved."""
    if "co2" not in moves or abs(moves["co2"]) >= _STAYED_SHARE * abs(moves.get(raised[0], 0.0)):
        return None
    return ", while the first bench still agrees with the flows. Leak-check the second, then check its spans."


def _of_nox(raised: list[str], moves: Mapping[str, float]) -> str | None:
    """The NOx analyser is the only instrument that both of its checks have."""
    by_parts, by_sensor = moves.get("nox_sum", 0.0), moves.get("nox_sensor")
    if raised[0] == "nox_sum" and by_sensor is not None and abs(by_parts + by_sensor) < _STAYED_SHARE * abs(by_parts):
        return f", and NOx has moved against its sensor too. {Cause.NOX_ANALYSER.next_step}"
    return None
