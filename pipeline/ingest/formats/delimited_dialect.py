"""How the lines of a text file divide into fields."""

import csv
import re
from bisect import bisect
from collections import Counter
from itertools import pairwise

from pipeline.ingest.table.field_kinds import TextRow, is_comment, is_value, without_tolerance

SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "vertical bar", " ": "spaces"}
MAX_LINES_IN_A_ROW = 200

_WORD = r'"[^"]*"|[^\s\[(]\S*(?: ?\[[^\[\]]*\]| \([^()]*\))?|\[[^\[\]]*\]|\S+'
_CLOCK = r"\d+:[\d:.,]+(?:Z|[-+][\d:]+)?(?: [AaPp][Mm]\b)?"
# Date and time as one field; as two; fields that hold single spaces.
_TOKENS = tuple(
    map(re.compile, (rf"(?:\d+[-/.]\w+[-/.]\d+ )?{_CLOCK}(?!\S)|{_WORD}", rf"{_CLOCK}(?!\S)|{_WORD}", r"\S+(?: \S+)*"))
)


def commonest(counts: list[int]) -> int:
    """The most frequent count, and the larger of two that tie."""
    return max(Counter(counts).items(), key=lambda item: item[::-1], default=(0, 0))[0]


def split_line(line: str, separator: str) -> TextRow:
    """A line's fields, without their quotes and padding."""
    fields = line.split(separator)
    if '"' in line:
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            fields = [field.strip('"') for field in fields]
    return [field.strip() for field in fields]


def _spread(lines: list[str]) -> list[str]:
    filled = list(filter(str.strip, lines))
    return filled[:: len(filled) // 30 + 1] + filled[-10:]


def _clarity(rows: list[TextRow]) -> float:
    """High when the rows hold many values and little else."""
    return sum(sum(map(is_value, row[:100])) ** 2 / max(sum(map(bool, row[:100])), 1) for row in rows if len(row) > 1)


def find_separator(lines: list[str]) -> str:
    """The separator that the file declares, or else the one that gives the clearest rows of values."""
    if lines and (declared := re.fullmatch(r'"?sep=([ -~\t])"?[,;\t]*', lines[0], re.I)) and declared[1] != '"':
        return declared[1]
    sample = _spread(lines)

    def fit(separator: str) -> tuple[float, int]:
        return _clarity([split_line(line, separator) for line in sample]), sum(s.count(separator) for s in sample)

    best = max(",;\t|", key=fit)
    clarity, count = fit(best)
    by_spaces = _clarity([_TOKENS[0].findall(without_tolerance(line)) for line in sample])
    if not clarity and count >= len(sample) / 2 and best != ",":
        return best
    return " " if by_spaces > 1.5 * clarity else best


class SpaceSplitter:
    """Splits at spaces. A line with too few or too many words is split by where the columns stand, if they align."""

    def __init__(self, lines: list[str]) -> None:
        data = [line for line in _spread(lines) if 2 * sum(map(is_value, line.split())) >= len(line.split())]
        text = [line for line in lines[:2000] if line.strip() and not any(map(is_value, line.split()[:3]))]

        def fit(token: re.Pattern[str]) -> tuple[bool, int, bool]:
            rows = [token.findall(line) for line in data]
            width = commonest([len(row) for row in rows])
            parts_values = not any(" " in field and not is_value(field) and is_value(field.split()[-1]) and
                                   is_value(field.split()[0]) for row in rows for field in row)  # fmt: skip
            has_header = any(len(self._words(token, line)) == width for line in text)
            return parts_values and width > 1, sum(len(row) == width for row in rows), has_header

        self._token = max(_TOKENS, key=fit)
        self.width = commonest([len(self._token.findall(line)) for line in data])
        self._is_plain = all(line.split() == self._words(self._token, line) for line in data)
        spans = [[word.span() for word in self._token.finditer(line)] for line in data]
        columns = zip(*(row for row in spans if len(row) == self.width), strict=True)
        self._extents = [(min(span[0] for span in column), max(span[1] for span in column)) for column in columns]
        self._aligned = all(left[1] < right[0] for left, right in pairwise(self._extents)) and any(
            "  " in line for line in data
        )
        self._borders = [(left[1] + right[0]) / 2 for left, right in pairwise(self._extents)]

    @staticmethod
    def _words(token: re.Pattern[str], line: str) -> TextRow:
        return [word.strip('"') for word in token.findall(line.lstrip("#% "))]

    def __call__(self, line: str) -> TextRow:
        if self._is_plain and line.lstrip()[:1].isdigit() and len(words := line.split()) == self.width:
            return words
        words = self._words(self._token, line)
        if line.lstrip()[:1] == "#" and len(words) == self.width and not is_comment(plain := line.split()):
            return [plain[0], *words[1:]]
        if line.lstrip()[:1] == "#" and any(map(is_value, words)) and not line.lstrip()[1:2].isupper():
            return [line.strip()]
        if len(words) == self.width or not words:
            return words
        has_values = any(map(is_value, words))
        if not has_values and len(phrases := self._words(_TOKENS[2], line)) == self.width:
            return phrases
        by_place = self._by_place(line, has_values) if self._aligned else None
        # A line of words that cannot be placed stays in one piece, so that no unit lands on the wrong column.
        return by_place or (words if has_values and is_value(words[0]) else [line.strip()])

    def _by_place(self, line: str, has_values: bool) -> TextRow | None:
        fields = [""] * self.width
        for word in self._token.finditer(line):
            overlaps = [min(word.end(), end) - max(word.start(), start) for start, end in self._extents]
            position = overlaps.index(max(overlaps))
            if has_values and (fields[position] or sum(overlap > 0 for overlap in overlaps) != 1):
                return None
            if max(overlaps) <= 0:
                position = bisect(self._borders, (word.start() + word.end()) / 2)
            fields[position] = f"{fields[position]} {word[0]}".strip()
        return fields if has_values or sum(map(bool, fields)) > 1 else None


def _is_closed(record: str, separator: str) -> bool:
    quote = re.escape(separator)
    field = rf' *"(?:[^"]|"")*+"[^{quote}]*+|(?! *")[^{quote}]*+'
    return re.fullmatch(rf"(?:{field})(?:{quote}(?:{field}))*+", record) is not None


def with_quotes_closed(lines: list[str], separator: str, width: int) -> list[str]:
    """As many lines, each a whole row: a quoted line break is joined, and a stray quote swallows no rows."""

    def is_whole(line: str) -> bool:
        return line.count(separator) >= width - 1

    mended = list(lines)
    for first, line in enumerate(mended):
        if '"' not in line or line.count('"') % 2 == 0:
            continue
        mended[first] = line.replace('"', "'") if line.count('"') == 1 else "'".join(line.rsplit('"', 1))
        if not _is_closed(mended[first], separator):
            mended[first] = line.replace('"', "'")
        for last in range(first + 1, min(first + MAX_LINES_IN_A_ROW, len(lines))):
            if is_whole(lines[last]) and (is_whole(line) or '"' not in lines[last]):
                break
            if _is_closed(record := " ".join(lines[first : last + 1]), separator):
                mended[first : last + 1] = [record] + [""] * (last - first)
                break
    return mended
