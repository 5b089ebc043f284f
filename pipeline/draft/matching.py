"""Gives each channel its best signal, and weighs the matches against each other."""

import re

import numpy as np

from pipeline.draft.judging import Match, in_si, judge, may_be, stated_unit
from pipeline.draft.signals import Signal, read_numbers, signals_of
from pipeline.ingest.channels.bench_names import misplaced
from pipeline.ingest.channels.labels import basis_in, words_of
from pipeline.ingest.source import Source
from schemas.channels import CHANNELS

_STOICHIOMETRIC_AFRS = (4.0, 45.0)  # from ammonia's 6 to hydrogen's 34, with room for the meters' errors
_SIDES = ({"left", "right"}, {"l", "r"}, {"lh", "rh"}, {"links", "rechts"}, {"a", "b"}, {"1", "2"})
_BEFORE_DIGIT = re.compile(r"(?<=\D)(?=\d)")


def _banks(match: Match, rivals: list[Signal]) -> tuple[Signal, ...]:
    """Two meters whose names differ only in the side of the engine, as `MAF left` and `MAF right`."""
    pair = (match.signal, *rivals)
    if len(pair) != 2 or not all(signal.column for signal in pair) or pair[0].unit != pair[1].unit:
        return ()
    differing = set(words_of(_BEFORE_DIGIT.sub(" ", pair[0].name))) ^ set(
        words_of(_BEFORE_DIGIT.sub(" ", pair[1].name))
    )
    return pair if differing in _SIDES and "`" not in pair[0].name + pair[1].name else ()


def _contradicts_flows(lambda_match: Match, matches: dict[str, Match]) -> bool:
    """Whether the metered air and fuel give a far other lambda, with any fuel."""
    flows = [matches.get(name) for name in ("air_flow", "fuel_flow")]
    if flows[0] is None or flows[1] is None or flows[0].doubt or flows[1].doubt or lambda_match.unit:
        return False
    air_kg_s, fuel_kg_s, measured = (
        in_si(matches[name].signal.level, name, stated_unit(matches[name].signal, name))
        for name in ("air_flow", "fuel_flow", "lambda_sensor")
    )
    return not _STOICHIOMETRIC_AFRS[0] < air_kg_s / (fuel_kg_s * measured or np.inf) < _STOICHIOMETRIC_AFRS[1]


def match_channels(source: Source) -> dict[str, Match]:
    """The best signal for each channel that has one. No signal is given to two channels."""
    signals = signals_of(source)
    candidates = {channel: [signal for signal in signals if may_be(signal, channel)] for channel in CHANNELS}
    read_numbers(source, [signal for found in candidates.values() for signal in found])
    options = [(match, name) for name, found in candidates.items() for s in found if (match := judge(s, name))]
    wrong = misplaced([(match.signal.name, channel) for match, channel in options])
    options = [(match, channel) for match, channel in options if (match.signal.name, channel) not in wrong]
    options.sort(key=lambda option: (option[0].rank, option[0].signal.column is not None), reverse=True)

    matches: dict[str, Match] = {}
    for match, channel in options:
        if channel in matches or any(match.signal is taken.signal for taken in matches.values()):
            continue
        rivals = [
            other.signal
            for other, name in options
            if name == channel and other is not match and other.rank == match.rank
            if bool(other.signal.column) == bool(match.signal.column) and other.signal.key != match.signal.key
        ]
        if channel in ("air_flow", "fuel_flow", "exhaust_flow") and (banks := _banks(match, rivals)):
            doubt = " ".join(filter(None, ("are these the meters of two banks, to be added?", match.doubt)))
            match = Match(match.signal, match.rank, match.unit or stated_unit(match.signal, channel), doubt, banks)
        elif rivals and match.rank[0]:
            others = "; ".join(" ".join((rival.key, *_source_of(rival))) for rival in rivals[:4])
            doubt = (
                f"{match.doubt} Or"
                if match.doubt and match.doubt.endswith("?")
                else f"{match.doubt or 'several columns fit'}; or"
            )
            match = Match(match.signal, match.rank, match.unit, f"{doubt} {others}")
        matches[channel] = match
    if (guess := matches.get("lambda_sensor")) and guess.rank[2] < 3 and _contradicts_flows(guess, matches):
        del matches["lambda_sensor"]
    return matches


def _source_of(signal: Signal) -> tuple[str, ...]:
    return tuple(f"({group})" for group in signal.column.groups[:1]) if signal.column and signal.is_repeated else ()


def odd_barometer(source: Source) -> str | None:
    """What is wrong with a barometer value above the table. People type these, each in their own unit."""
    above = (signal for signal in signals_of(source) if not signal.column and may_be(signal, "baro_pressure"))
    matches = (judge(signal, "baro_pressure") for signal in above if signal.unit)
    return next((f"{m.signal.name} looks like {m.unit}, not {m.signal.unit}" for m in matches if m and m.unit), None)


def states_basis(match: Match) -> bool:
    """Whether the signal's label says wet or dry."""
    return basis_in(f"{match.signal.name} {match.signal.unit}") is not None
