"""The faults that rigs have: each error in the shapes that it takes, two errors at once, and wrong settings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from pipeline.core.analysers.minor_gases import UNBURNT_GASES
from pipeline.diagnosis.errors import Error, Kind
from pipeline.diagnosis.settings import WrongSetting
from pipeline.diagnosis.shapes import FaultShape, Form
from schemas.tables.causes import Cause

_PAIR_PENALTY = 2.0  # for the choice among the many pairs


@dataclass(frozen=True, eq=False)
class Fault:
    """What may be wrong with a rig. Without errors or a setting, nothing is."""

    errors: tuple[Error, ...] = ()
    shape: FaultShape | None = None  # of each error
    setting: WrongSetting | None = None

    @property
    def penalty(self) -> float:
        """-2 ln of its odds, before its size is known."""
        parts = (*self.errors, self.shape, self.setting)
        return sum(part.penalty for part in parts if part) + _PAIR_PENALTY * (len(self.errors) > 1)

    @property
    def causes(self) -> frozenset[Cause | None]:
        return frozenset([self.setting.claim.cause] if self.setting else [error.cause for error in self.errors])

    @property
    def is_of_flows(self) -> bool:
        """Whether a meter or a leak is all that is wrong."""
        return len(self.errors) == 1 and self.errors[0].is_of_flows


def sized_faults(errors: Sequence[Error], shapes: Sequence[FaultShape], compared_count: int) -> Iterator[Fault]:
    """Each error in each of its shapes, and the pairs of constant errors."""
    for error in errors:
        yield from (Fault((error,), shape) for shape in shapes if _takes(error, shape.form, compared_count))
    if compared_count < 2:
        return
    paired = [error for error in errors if error.is_of_flows or error.kind in (Kind.SPAN, Kind.ZERO)]
    # An unburnt gas shows at so few points that, as a second fault, it would only take up their noise.
    for first, second in combinations((error for error in paired if error.channel not in UNBURNT_GASES), 2):
        if first.cause != second.cause and not (first.is_of_flows and second.is_of_flows):
            yield Fault((first, second), shapes[0])


def _takes(error: Error, form: Form, compared_count: int) -> bool:
    if error.kind is Kind.CONDENSATION or form is Form.WARM_UP:
        return error.kind is Kind.CONDENSATION and form is Form.WARM_UP
    if error.is_of_flows:
        # A meter or a leak can take any shape, so no shape tells them apart. One witness would fit them all.
        return form is not Form.ANY or compared_count > 1
    return form is Form.CONSTANT or (form in (Form.STEP, Form.DRIFT) and error.kind in (Kind.SPAN, Kind.ZERO))
