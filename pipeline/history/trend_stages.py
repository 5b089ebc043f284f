"""What a cell's trends mean together, by the stages of a log's diagnosis."""

from collections.abc import Mapping

from pipeline.crosscheck.checks import TRENDED_CHECKS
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
    if raised == ["h2o"] or not {"co2", "co2_o2"} <= moves.keys():
        return lone
    # CO2 against O2 needs no flows, and CO2 against the flows needs no O2.
    by_flows, by_o2 = moves["co2"], moves["co2_o2"]
    if "co2_o2" not in raised and abs(by_o2) < _STAYED_SHARE * abs(by_flows):
        step = _STEPS.get(suspects.pop()) if len(suspects) == 1 else None
        step = step or ("Leak-check the sample line, then check the flow meters." if by_flows < 0 else None)
        return f", while CO2 and O2 still agree with each other. {step or 'Check the flow meters.'}"
    if "co2" not in raised and abs(by_flows) < _STAYED_SHARE * abs(by_o2):
        return ", while CO2 still agrees with the flows. Check the O2 analyser's zero and span."
    if "o2" not in raised and abs(by_flows - by_o2) < _STAYED_SHARE * abs(by_flows):
        return ", while O2 still agrees with the flows. Check the CO2 analyser's zero and span."
    if "co2_o2" in raised:
        return ", and CO2 and O2 have moved apart. Zero and span both analysers first, then check the fuel."
    return lone
