from types import SimpleNamespace

from pipeline.context.flow_source import FlowSource
from pipeline.diagnosis.judgement import Judgement, Ruling
from pipeline.diagnosis.sentences import message
from schemas.tables.checks import Check


def test_analysers_that_disagree_with_each_other_are_not_also_said_to_agree():
    verdicts = {"co2": "pass", "o2": "pass", "co2_o2": "fail"}
    checks = [Check(check=name, verdict=verdict, message="CO2 is off.") for name, verdict in verdicts.items()]
    evidence = SimpleNamespace(context=SimpleNamespace(flow_source=FlowSource.MEASURED))
    assert message(Judgement(Ruling.NONE_OF_THESE, "fail", checks, "unexplained"), evidence) == (
        "CO2 is off. No fault that dynogas knows fits the log. CO2 and O2 disagree with each other, by too little for "
        "the flow meters to show which is off. Zero and span CO2 and O2 first: while they disagree, the meters "
        "cannot be checked."
    )
