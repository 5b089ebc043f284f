import re
import shlex

from tests.support.logs import ROOT


def code_blocks(page, language):
    return [text for own, text in blocks(page) if own == language]


def blocks(page):
    """Each block of code as its language and its text, in order."""
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def commands_in(block):
    """Each command of a console block as its words, with the output that is shown under it."""
    parts = (part.partition("\n") for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:])
    return [(shlex.split(command), shown) for command, _, shown in parts]


def is_shown(shown, actual):
    """Whether the text is what a page shows of it, where "..." stands for anything and spacing does not count."""
    pieces = (re.escape(" ".join(piece.split())) for piece in re.split(r"(?:\.\.\.\s*)+", shown))
    return re.fullmatch(".*".join(pieces), " ".join(actual.split())) is not None
