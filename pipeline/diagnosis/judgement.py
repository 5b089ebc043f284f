"""What the diagnosis decides about a log, as values. `sentences` puts them into words."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

from schemas.tables.causes import Cause, Diagnosis
from schemas.tables.checks import Check, Verdict


class Kind(Enum):
    """The ways in which a rig can be off. Each comment says what `Culprit.value` holds."""

    # These are fitted.
    SPAN = auto()  # of an analyser, a sensor or a meter that only witnesses
    ZERO = auto()  # of an analyser: the reading less the truth, in mol/mol
    METER = auto()  # of a meter from which the mixture comes
    LEAK = auto()
    CHILLER = auto()  # the sample's dew point, in K
    HUMIDITY = auto()  # the true mole fraction of water in the air
    H_TO_C = auto()  # the true H/C
    UNBURNT = auto()  # a few times the ordinary CO and fuel that no channel shows
    CONDENSATION = auto()  # the largest share of the exhaust's water that does not reach the analysers
    COLD_LINE = auto()  # that share, when it is lost all the time
    ADDED_FUEL = auto()  # the largest share by which the mixture gets richer between two benches
    # These are found by the checks on NOx, as is a SPAN of their instruments.
    CONVERTER = auto()  # the share of the NO2 that it turns into NO
    CATALYST = auto()  # it removes NOx that no dose accounts for
    # These are settings, which are simply other ones.
    BASIS = auto()
    OTHER_FUEL = auto()  # the H/C of the fuel that fits
    SWAP = auto()
    AFR_FOR_LAMBDA = auto()  # the stoichiometric air-fuel ratio
    # These need no fit.
    MISFIRE = auto()  # the share of the charge that would leave unburnt, which looks like a leak
    MIX_UP = auto()
    UNMETERED_FUEL = auto()
    ZERO_AT_FUEL_CUT = auto()  # of the fuel meter, in kg/s
    DELAY = auto()  # a configured one that the readings contradict
    MISTIMED = auto()  # no one delay brings the analysers into step
    INTAKE_GAS = auto()
    READS_ZERO = auto()
    READS_AIR = auto()
    STUCK = auto()  # the reading, in mol/mol
    NEVER_CHANGES = auto()
    FROZEN = auto()


class Form(Enum):
    """How an error varies over a log's points."""

    CONSTANT = auto()
    ZERO = auto()  # of a meter: it falls as the flow rises
    SLOPE = auto()  # a straight line in a flow
    CURVE = auto()  # of an analyser: a parabola in the level of its gas
    STEP = auto()
    DRIFT = auto()
    ANY = auto()
    WARM_UP = auto()  # any that is large at first and then passes


@dataclass(frozen=True)
class Course:
    """A relative error over the log."""

    form: Form
    largest: float
    first_row: int | None = None
    flow: str = ""  # "air" or "fuel", when the error follows one
    at_flow_ends: tuple[float, float] = (0.0, 0.0)  # at the lowest and the highest of that flow


@dataclass(frozen=True)
class Culprit:
    """One fault, with its size."""

    kind: Kind
    cause: Cause | None  # None when no instrument or setting is at fault
    channels: tuple[str, ...] = ()  # those whose readings it spoils
    size: float | None = None  # as in `causes`
    first_row: int | None = None
    # From `first_row` on, truth = gain * reading + offset, in SI. Both are None unless one such line undoes the fault.
    gain: float | None = None
    offset: float | None = None
    value: float = 0.0  # see `Kind`
    course: Course | None = None  # of `size`
    is_throughout: bool = True  # False for an analyser that is dead only at some points
    fuel_name: str = ""  # of the built-in fuel that fits

    @property
    def diagnosis(self) -> Diagnosis:
        """That of a log in which this is the first fault. Any error of a flow is `flow_or_leak`."""
        if self.kind in (Kind.METER, Kind.MIX_UP) or self.channels == ("exhaust_flow",):
            return "flow_or_leak"
        return self.cause.diagnosis if self.cause else "unexplained"


class Reason(Enum):
    """What rules out some of the meters and the sample line."""

    SENSOR_SIDES_WITH_FLOWS = auto()
    SENSOR_SIDES_WITH_ANALYSERS = auto()
    EXHAUST_METER_SIDES_WITH_ANALYSERS = auto()
    EXHAUST_METER_SIDES_WITH_AIR = auto()
    TAILPIPE_SIDES_WITH_FLOWS = auto()
    BENCHES_AGREE = auto()
    OXYGEN_WHEN_RICH = auto()
    TOO_LITTLE_OXYGEN = auto()


@dataclass(frozen=True)
class Symptom:
    """One thing that is wrong, with the faults that would each make it. The one to check first comes first."""

    culprits: tuple[Culprit, ...]
    leanness: Course | None = None  # only of a wrong air-fuel ratio: the exhaust's lambda over the flows', less 1
    reasons: tuple[Reason, ...] = ()
    is_zero_or_span: bool = False  # an analyser's zero and its span fit alike

    @property
    def subject(self) -> Cause | Kind:
        """What two explanations must share to be saying the same. The meters and the sample line count as one."""
        first = self.culprits[0]
        return Kind.METER if self.leanness else first.cause or first.kind


Option = tuple[Symptom, ...]  # one explanation of a log: a symptom, or two at once


class Ruling(Enum):
    """The kinds of judgement."""

    NOT_EVALUATED = auto()
    AGREE = auto()
    NOT_SAMPLED = auto()  # the analysers saw too little exhaust to judge anything by
    ORDINARY = auto()  # a check is off, but the instruments' ordinary errors explain that best
    NAMED = auto()  # the first option is ahead
    UNDECIDED = auto()  # several options tie
    FLOWS = auto()  # the analysers agree with each other and not with the flows, though no fault there fits
    NONE_OF_THESE = auto()
    NOX = auto()  # a check on NOx is off, and each option is one fault that would do that
    KNOCK_ON = auto()  # a check on NOx is off, but the log's other fault may do that


@dataclass(frozen=True)
class Judgement:
    """The diagnosis of one log."""

    ruling: Ruling
    verdict: Verdict
    checks: list[Check]  # the ones that it is about
    diagnosis: Diagnosis
    options: tuple[Option, ...] = ()  # the best first
    tied: int = 1  # so many of the options are as good as the first
    size: float | None = None
    is_clear: bool = False  # the first culprit is clearly ahead
    misfit_sigmas: float = 0.0  # that the first option leaves
    may_be_ordinary: bool = False  # no fault at all is not far behind
    besides: "Judgement | None" = None  # another fault, which was found apart from this one

    @property
    def shared(self) -> list[Symptom]:
        """The symptoms of the first option that all the others have too."""
        subjects = [{symptom.subject for symptom in option} for option in self.options]
        return [own for own in self.options[0] if all(own.subject in each for each in subjects)]

    def followed_by(self, other: "Judgement") -> "Judgement":
        """This judgement, with another fault after all that it has."""
        return replace(self, besides=self.besides.followed_by(other) if self.besides else other)

    def symptoms(self) -> Iterator[Symptom]:
        """Those of every option, and then those besides. What all options share comes first."""
        if self.options:
            yield from self.shared
        for option in self.options:
            yield from option
        if self.besides:
            yield from self.besides.symptoms()

    @property
    def culprits(self) -> list[Culprit]:
        """Each cause once, in the order of the log's `causes`."""
        by_cause: dict[Cause, Culprit] = {}
        for culprit in (culprit for symptom in self.symptoms() for culprit in symptom.culprits):
            if culprit.cause:
                by_cause.setdefault(culprit.cause, culprit)
        return list(by_cause.values())

    @property
    def is_cold_start(self) -> bool:
        """Whether water that condenses early in the log explains all that is off, and no fault comes close."""
        kinds = [culprit.kind for symptom in self.symptoms() for culprit in symptom.culprits]
        return self.is_clear and set(kinds) == {Kind.CONDENSATION} and not self.besides

    @property
    def suspect(self) -> Cause | None:
        return next(self.symptoms()).culprits[0].cause if self.is_clear else None
