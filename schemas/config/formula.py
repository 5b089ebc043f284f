"""Parses a channel's `formula`: arithmetic, brackets and a few functions, on the names of a file's columns.

Python's parser settles the precedence, but never sees the user's text: each name and number is first replaced by a
placeholder. Nothing is compiled or evaluated.
"""

import ast
import math
import re
from dataclasses import dataclass
from functools import lru_cache

MAX_LENGTH, MAX_TOKENS = 2000, 200
# By name, the fewest and the most arguments. There is no "log", which is natural in MATLAB and decimal in Excel.
FUNCTIONS = {
    **dict.fromkeys(("abs", "sqrt", "exp", "ln", "log10"), (1, 1)),
    **dict.fromkeys(("min", "max"), (2, MAX_TOKENS)),
}

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|`(?P<quoted>[^`]+)`"
    r"|(?P<word>[^\W\d][\w.]*)(?P<opens>\s*\()?|(?P<sign>\*\*|[-+*/^(),])|(?P<other>\S))"
)
_OPERATORS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_MALFORMED = (
    "it is not a complete expression. Check its brackets and signs, write decimals with a point, and put a name with "
    'spaces between backticks, as in "`MAF left` + `MAF right`"'
)


@dataclass(frozen=True)
class Operation:
    """An operator or a function with its arguments."""

    name: str
    arguments: tuple["Term", ...]


Term = Operation | float | str  # a string names a column, or a value above the table


@dataclass(frozen=True)
class Formula:
    """A parsed formula."""

    term: Term
    names: tuple[str, ...]  # those that it uses, in order


@lru_cache(maxsize=256)
def parse_formula(text: str) -> Formula:
    """Raises ValueError with the cause."""
    tokens = list(_TOKEN.finditer(text[:MAX_LENGTH].rstrip()))
    if len(text) > MAX_LENGTH or len(tokens) > MAX_TOKENS:
        raise ValueError(f"it has over {MAX_LENGTH} characters or {MAX_TOKENS} parts, which is the limit")
    leaves: dict[str, float | str] = {}
    parts = []
    for token in tokens:
        if token["sign"] or token["opens"]:
            parts.append(_call(token["word"]) if token["opens"] else token["sign"].replace("^", "**"))
        else:
            parts.append(f"leaf{len(leaves)}")
            leaves[parts[-1]] = _leaf(token)
    try:
        term = _term(ast.parse(" ".join(parts), mode="eval").body, leaves)
    except (SyntaxError, MemoryError):  # the parser raises the latter for brackets that are nested too deeply
        raise ValueError(_MALFORMED) from None
    names = tuple(dict.fromkeys(leaf for leaf in leaves.values() if isinstance(leaf, str)))
    if not names:
        raise ValueError("it names no column; give a constant as `value`")
    return Formula(term, names)


def _call(word: str) -> str:
    if word.lower() not in FUNCTIONS:
        raise ValueError(
            f"'{word}' is no function; there are {', '.join(FUNCTIONS)}. Put a name with brackets between backticks"
        )
    return f"{word.lower()}("


def _leaf(token: re.Match[str]) -> float | str:
    if token["other"]:
        raise ValueError(
            f"{token['other']!r} has no meaning here. Put a name that holds it between a pair of backticks"
        )
    if token["number"] and not math.isfinite(float(token["number"])):
        raise ValueError(f"{token['number']} is too large a number")
    if token["number"]:
        return float(token["number"])
    return math.pi if token["word"] == "pi" else token["quoted"] or token["word"]


def _term(node: ast.expr, leaves: dict[str, float | str]) -> Term:
    match node:
        case ast.Name(id=placeholder):
            return leaves[placeholder]
        case ast.UnaryOp(op=ast.UAdd()):
            return _term(node.operand, leaves)
        case ast.UnaryOp(op=ast.USub()):
            return Operation("-", (0.0, _term(node.operand, leaves)))
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return Operation(_OPERATORS[type(node.op)], (_term(node.left, leaves), _term(node.right, leaves)))
        case ast.Call(func=ast.Name(id=name), keywords=[]) if name in FUNCTIONS:
            fewest, most = FUNCTIONS[name]
            if not fewest <= len(node.args) <= most:
                raise ValueError(f"{name} takes {'one argument' if most == 1 else 'two arguments or more'}")
            return Operation(name, tuple(_term(argument, leaves) for argument in node.args))
    raise ValueError(_MALFORMED)
