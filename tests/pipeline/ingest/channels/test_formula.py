"""Expected values are worked out by hand, or by Python's own arithmetic on a tree that the test builds."""

import math
import operator
import random

import numpy as np
import pytest

from pipeline.ingest.channels.formula import evaluate
from schemas.config.cell import CellConfig
from schemas.config.formula import parse_formula
from tests.support.logs import process, write_log
from tests.support.reading import close, read, refusal

BANKS = 'channels.air_flow = { formula = "`MAF left` + `MAF right`", unit = "kg/h" }'


def value_of(text, **inputs):
    return evaluate(parse_formula(text).term, {name: np.array([float(own)]) for name, own in inputs.items()})[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * x", 9),
        ("(1 + 2) * x", 12),
        ("-x ^ 2", -16),
        ("2 ** x ** 0.5", 4),
        ("x / 2 / 2 - 1 - 1", -1),
        ("SQRT(x) + abs(-x) + min(x, 3, 9) + max(x, 5)", 14),
        ("ln(exp(x)) + log10(25 * x)", 6),
        ("pi * x * 1e-1", 0.4 * math.pi),
        ("1 / (1 / (x - 4))", math.nan),
        ("sqrt(-x) ^ 0", math.nan),
        ("x ^ 9 ^ 9 ^ 9", math.nan),
    ],
)
def test_arithmetic(text, expected):
    assert value_of(text, x=4) == close(expected)


def test_two_banks_through_the_whole_pipeline(tmp_path):
    columns = {"air_flow [kg/h]": None, "MAF left [kg/h]": [140, "", 150], "MAF right [kg/h]": [160, 160, 151]}
    log = process(write_log(tmp_path / "log.csv", columns), f"[cells.default]\n{BANKS}")
    assert log.samples.air_flow_kg_s.to_numpy() * 3600 == close([300, np.nan, 301])
    assert log.findings(rule="missing", channel="air_flow")[0].first_row == 2


def test_an_injectors_pulse_width_and_a_brakes_load_with_its_arm_above_the_table():
    cell = """[channels]
        fuel_flow = { formula = "4 * speed / 120 * (PW - 0.5) * 3.2", unit = "mg/s" }
        torque = { formula = "Load * 9.81 * Arm", unit = "Nm" }"""
    log = read("Arm: 0,25 m\nspeed [rpm];PW [ms];Load [kg]\n3000;5,5;20\n1500;3;10\n", cell)
    assert (log["fuel_flow"], log["torque"]) == (close([1.6e-3, 0.4e-3]), close([49.05, 24.525]))
    assert log["speed"] == close([3000, 1500])


def test_a_division_by_zero_text_and_a_sentinel_are_bad_readings_that_quote_their_inputs():
    cell = 'sentinels = [-9999]\nchannels.fuel_flow = { formula = "mass / span", unit = "g/s" }'
    log = read("mass,span\n50,10\n50,0\nERR,10\n-9999,10\n,10\n", cell)
    assert log["fuel_flow"] == close([0.005, *[np.nan] * 4])
    assert log.texts("fuel_flow")[1:] == ["mass = 50, span = 0", "mass = ERR, span = 10", "mass = -9999, span = 10", ""]


def test_a_name_that_is_not_in_the_log():
    assert "The nearest is `MAF rigth`" in refusal("MAF left,MAF rigth\n1,2\n", BANKS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('x')", "no function"),
        ("a[0]", "no meaning"),
        ("a if b else c", "not a complete expression"),
        ("MAF left + MAF right", "backticks"),
        ("0,5 * a", "decimals with a point"),
        ("min(*a, b)", "not a complete expression"),
        ("sqrt(a, b)", "one argument"),
        ("2 * 3", "names no column"),
        ("1e999 * a", "too large"),
        ("(" * 5000 + "a" + ")" * 5000, "limit"),
        ("-" * 300 + "a", "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_an_error_of_the_configuration(text, cause):
    with pytest.raises(ValueError, match=cause):
        CellConfig.model_validate({"channels": {"air_flow": {"formula": text, "unit": "kg/h"}}})


def test_a_formula_needs_its_unit():
    with pytest.raises(ValueError, match="unit of the formula's result"):
        CellConfig.model_validate({"channels": {"air_flow": {"formula": "a + b"}}})


def random_tree(rng, depth):
    """A formula's text, and its value for a = 2 and `b c` = -3."""
    if not depth:
        return rng.choice([("a", 2.0), ("`b c`", -3.0), ("0.5", 0.5), ("0", 0.0)])
    (left, one), (right, other) = (random_tree(rng, rng.randrange(depth)) for _ in range(2))
    sign, apply = rng.choice([("+", operator.add), ("-", operator.sub), ("*", operator.mul), ("/", operator.truediv)])
    return f"({left}{sign}{right})", math.nan if sign == "/" and other == 0 else apply(one, other)


def test_random_formulas_give_pythons_values():
    rng = random.Random(0)
    for _ in range(300):
        text, expected = random_tree(rng, 5)
        assert value_of(f"{text} + 0 * a", **{"a": 2, "b c": -3}) == close(expected), text


def test_random_text_is_a_formula_or_a_value_error():
    rng, parsed = random.Random(0), 0
    pieces = [
        *"()+-*/^,`.'\"[]:=\\\n\0 ²é٣",
        "**",
        "a",
        "a",
        "1",
        "1e",
        "0x1",
        "min(",
        "sqrt(",
        "lambda",
        "leaf0",
        "pi",
    ]
    for _ in range(5000):
        try:
            formula = parse_formula("".join(rng.choices(pieces, k=rng.randint(1, 7))))
        except ValueError:
            continue
        parsed += 1
        assert not np.isinf(evaluate(formula.term, dict.fromkeys(formula.names, np.array([0.0, -1.0])))).any()
    assert parsed > 50
