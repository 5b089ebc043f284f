import re

from schemas.rules import Rule
from tests.support.logs import ROOT, table


def test_every_rule_is_filed_somewhere():
    source = "".join(
        path.read_text(encoding="utf-8") for top in ("pipeline", "schemas") for path in (ROOT / top).rglob("*.py")
    )
    assert {rule.name for rule in Rule} == set(re.findall(r"\bRule\.([A-Z][A-Z_0-9]+)\b", source))


def test_the_rules_of_a_released_dataset_are_still_known():
    assert set(table(ROOT / "tests/data/dataset_v1", "findings").rule) <= {rule.word for rule in Rule}
