"""Which of the dataset's tests a file is. This is the one place that settles it.

A test is known by its content first, and by its place last. The rules apply in this order, and each test of the dataset
goes to one file at most:

1. A file with a test's content, gzipped or not, is that test. If the test's own file is still there, it is a copy.
2. A file whose content starts with that of a test which has left its place is that test, grown.
3. A file in a test's place, from the same time, is that test, corrected. Without dates this cannot be told, so it is
   taken for the latest test in that place, and the run says so.
4. Any other file is a new test.

Where several tests that have left are the start of one file, the file takes in the others too.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import chain, count

from pipeline.context.cell import WIDEST_ZONE_S, Span
from pipeline.job import Content
from pipeline.run.companions import overlap
from pipeline.run.contents import FileChangedError, InboxFile, glance_of, has_grown_from, hashes_of_start
from pipeline.run.jobs import InboxState
from pipeline.store.catalog import CatalogEntry, timezone_of_log
from schemas.paths import log_id_of

_SAME_TIME_SHARE = 0.5  # of the shorter span; one test may follow another with a few rows in common


class Kinship(Enum):
    """How a file relates to the test that the dataset holds."""

    NEW = auto()
    SAME = auto()
    COPY = auto()
    GROWN = auto()
    CORRECTED = auto()
    UNDATED = auto()  # changed in place, and it may be another test


@dataclass
class Identity:
    """What one file is to the dataset."""

    file: InboxFile
    kinship: Kinship = Kinship.NEW
    earlier: CatalogEntry | None = None  # the test's entry; for a copy, its original's, if that stays as it is
    original: str | None = None  # for a copy, its original's source
    absorbed: list[CatalogEntry] = field(default_factory=list)  # further entries, whose rows the file holds too
    error: OSError | FileChangedError | None = None  # what kept the file from being compared


def identify(state: InboxState, files: Sequence[InboxFile]) -> list[Identity]:
    """Each file's identity, in the order of the files."""
    return _Matcher(state).identify(files)


def free_log_id(source: str, sha256: str | None, own: Sequence[CatalogEntry], is_taken: Callable[[str], bool]) -> str:
    """An id under which no results are filed. `own` are the entries of the same place, whose ids may be used again."""
    if unused := [entry.log_id for entry in own if not entry.results_sha256 and entry.source == source]:
        return unused[0]
    base = log_id_of(source)
    longer = f"{base}-{sha256[:6]}" if sha256 else base
    candidates = chain([base, longer], (f"{longer}-{number}" for number in count(2)))
    return next(log_id for log_id in candidates if not is_taken(log_id))


class _Matcher:
    def __init__(self, state: InboxState) -> None:
        self._state, self._paths = state, state.dataset.paths
        self._unclaimed = {
            log_id: entry
            for log_id, entry in state.dataset.catalog.entries.items()
            if entry.results_sha256 and entry.source not in state.dataset.held_up  # or it is about to be replaced
        }

    def identify(self, files: Sequence[InboxFile]) -> list[Identity]:
        identities = [Identity(file) for file in files]
        self._match_contents(identities)
        new = [identity for identity in identities if identity.kinship is Kinship.NEW]
        # A file in the test's own place has the first claim on it.
        for identity in sorted(new, key=lambda identity: not self._state.entries_of(identity.file)):
            with _noting_errors(identity):
                self._match_start(identity)
        for identity in new:
            if identity.kinship is Kinship.NEW and not identity.error:
                with _noting_errors(identity):
                    self._match_place(identity)
        self._absorb_unfinished([identity for identity in identities if identity.kinship is Kinship.SAME])
        return identities

    def _claim(self, identity: Identity, kinship: Kinship, entries: Sequence[CatalogEntry]) -> None:
        """The file is the first of these tests, and takes in the others."""
        if entries:
            identity.kinship, identity.earlier, identity.absorbed = kinship, entries[0], list(entries[1:])
        for entry in entries:
            del self._unclaimed[entry.log_id]

    def _match_contents(self, identities: Sequence[Identity]) -> None:
        """Rule 1."""
        tests: dict[str | None, list[CatalogEntry]] = defaultdict(list)
        for entry in self._unclaimed.values():
            tests[entry.content].append(entry)
        alike: dict[str, list[Identity]] = defaultdict(list)
        for identity in identities:
            alike[identity.file.hashed.content.sha256].append(identity)
        for group in alike.values():
            hashes = {sha256 for identity in group for sha256 in self._state.hashes_of(identity.file)}
            held = [own for sha256 in sorted(hashes) for own in tests.get(sha256, ()) if own.log_id in self._unclaimed]
            self._share_out(group, held)

    def _share_out(self, group: list[Identity], held: list[CatalogEntry]) -> None:
        """Makes one of the files with this content the test, and the others its copies."""
        in_place = [
            (identity, own) for identity in group for own in held if self._state.is_in_place(own, identity.file)
        ]
        if len(in_place) == len(group) == len(held) == 1:  # as for nearly every log on nearly every night
            self._claim(group[0], Kinship.SAME, held)
            return
        placed = [entry for _, entry in in_place]
        left = [entry for entry in held if entry not in placed and self._state.has_left(entry)]
        elsewhere = [entry for entry in held if entry not in placed and entry not in left]
        staying: CatalogEntry | None
        if elsewhere and not in_place:
            keeper, original, staying = None, elsewhere[0].source, elsewhere[0]
        else:
            keeper = in_place[0][0] if in_place else group[0]
            self._claim(keeper, Kinship.SAME, [*placed, *left])
            original = keeper.file.source
            staying = placed[0] if placed and placed[0].source == original else None
        for identity in group:
            if identity is not keeper:
                identity.kinship, identity.original, identity.earlier = Kinship.COPY, original, staying

    def _match_start(self, identity: Identity) -> None:
        """Rule 2."""
        file, size_of = identity.file, self._state.hashes.size_of
        sizes = {log_id: size_of(entry) or 0 for log_id, entry in self._unclaimed.items()}
        shorter = {size for size in sizes.values() if 0 < size < (file.hashed.content.size or 0)}
        if not shorter:
            return
        starts, own = hashes_of_start(file.path, shorter), self._state.entries_of(file)
        tests = [entry for entry in self._unclaimed.values() if entry.content in starts and self._state.has_left(entry)]
        self._claim(identity, Kinship.GROWN, sorted(tests, key=lambda test: (test not in own, -sizes[test.log_id])))

    def _match_place(self, identity: Identity) -> None:
        """Rule 3."""
        file = identity.file
        held = [entry for entry in self._state.entries_of(file) if entry.results_sha256]
        tests = [entry for entry in held if entry.log_id in self._unclaimed]
        span = glance_of(self._paths, file, to_the_end=True).span if any(test.span for test in tests) else None
        if same_time := [test for test in tests if span and self._is_from_the_same_time(file, span, test)]:
            self._claim(identity, Kinship.CORRECTED, same_time[:1])
        elif tests and tests[0] is held[0] and not (span and tests[0].span):
            self._claim(identity, Kinship.UNDATED, tests[:1])

    def _is_from_the_same_time(self, file: InboxFile, span: Span, test: CatalogEntry) -> bool:
        """The file's timestamps are taken in the zone that the test was read in, which may have been set anew since."""
        if not (test.span and overlap(span, test.span, 2 * WIDEST_ZONE_S)):
            return False
        if (zone := timezone_of_log(self._paths, test.log_id)) != file.cell.config.timezone:
            span = glance_of(self._paths, file.with_keys(timezone=zone), to_the_end=True).span or span
        shared = min(span[1], test.span[1]) - max(span[0], test.span[0])
        return shared >= _SAME_TIME_SHARE * min(span[1] - span[0], test.span[1] - test.span[0])

    def _absorb_unfinished(self, identities: Sequence[Identity]) -> None:
        """Rule 2, for a file that the dataset holds already: its unfinished copy may have left only since."""
        by_start: dict[object, list[CatalogEntry]] = defaultdict(list)
        for entry in self._unclaimed.values():
            if entry.span:
                by_start[entry.span[0]].append(entry)
        for identity in identities if by_start else ():
            file, span = identity.file, identity.earlier and identity.earlier.span
            for entry in by_start.get(span[0], ()) if span else ():
                if entry.log_id in self._unclaimed and entry.content and self._state.has_left(entry):
                    content = Content(entry.content, self._state.hashes.size_of(entry))
                    with _noting_errors(identity):
                        if has_grown_from(self._paths, file.path, file.hashed, content):
                            identity.absorbed.append(self._unclaimed.pop(entry.log_id))


@contextmanager
def _noting_errors(identity: Identity) -> Iterator[None]:
    try:
        yield
    except (OSError, FileChangedError) as error:
        identity.error = error
