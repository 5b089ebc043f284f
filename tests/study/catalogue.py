"""The studies, by name."""

from functools import partial

from tests.study import (
    bench_nights,
    benches,
    blind,
    damage,
    fresh,
    fresh_damage,
    nights,
    real_scenarios,
    scenarios,
    single_logs,
    third_set,
    totals,
    weeks,
)
from tests.study.framework import Study

_real = partial(Study, trial=single_logs.real_trial, marks=single_logs.marks)
_plain = partial(Study, trial=single_logs.plain_trial, marks=single_logs.marks, size=12)
_PLAIN_NAMES = ("sound", "cold", "varying", "further", "large", "4", "3")


def _benches(title, group, counted, size):
    return Study(title, group, benches.trial, benches.marks(*counted), size)


STUDIES = {
    "totals-damaged": Study("Damaged logs", damage.DAMAGES, totals.damaged_trial, totals.damaged_marks, 10),
    "totals-undamaged": Study("Undamaged logs", totals.UNDAMAGED, totals.undamaged_trial, totals.undamaged_marks, 21),
    "real-sound": _real("Sound rigs with real dynamics", real_scenarios.SOUND, size=10),
    "real-known": _real("One known fault of 3 to 10 %", real_scenarios.KNOWN_FAULTS, size=20),
    "real-rig-faults": _real("Chiller, delay, NOx and exhaust leak", real_scenarios.RIG_FAULTS, size=10),
    "real-unmodelled": _real("Faults without a model", real_scenarios.UNMODELLED_FAULTS, size=12),
    "weeks": Study("Another programme each night", weeks.SCENARIOS, weeks.trial, weeks.marks, 6),
    **{
        f"plain-{name}": _plain(f"Plain rigs: {title}", group)
        for name, (title, group) in zip(_PLAIN_NAMES, scenarios.GROUPS.items(), strict=True)
    },
    "plain-nights": Study("Plain rigs: a like programme each night", nights.CONDITIONS, nights.trial, nights.marks, 4),
    "fresh-damaged": Study("Further damage", fresh_damage.DAMAGES, totals.damaged_trial, totals.damaged_marks, 6),
    "fresh-undamaged": Study(
        "Further undamaged logs", fresh.UNDAMAGED, totals.undamaged_trial, totals.undamaged_marks, 6
    ),
    "third-damaged": Study("A third set of damage", third_set.DAMAGES, totals.damaged_trial, totals.damaged_marks, 6),
    "third-undamaged": Study(
        "A third set of undamaged logs", third_set.UNDAMAGED, totals.undamaged_trial, totals.undamaged_marks, 6
    ),
    "fresh-sound": _real("Further sound rigs", fresh.SOUND, size=6),
    "fresh-known": _real("Further known faults", fresh.KNOWN_FAULTS, size=6),
    "fresh-unmodelled": _real("Further faults without a model", fresh.UNMODELLED_FAULTS, size=6),
    "fresh-weeks": Study("Further weeks", fresh.WEEKS, weeks.trial, weeks.marks, 3),
    "blind-sound": _real("Sound rigs that nothing was mended on", blind.SOUND, size=6),
    "blind-unmodelled": _real("Faults that nothing was mended on", blind.UNMODELLED_FAULTS, size=6),
    "benches-sound": _benches("Sound rigs with two benches", benches.SOUND, ("accuses",), 12),
    "benches-nox": _benches(
        "NOx errors of 8 %", benches.NOX_ERRORS, ("seen", "marked", "listed", "placed", "wrong"), 20
    ),
    "benches-leaks": _benches("Leaks of 6 %", benches.LEAKS, ("placed", "wrong line", "wrong"), 20),
    "benches-nights": Study("NOx steps by 8 %", bench_nights.SCENARIOS, bench_nights.trial, bench_nights.marks, 8),
    "benches-other": _benches("Other faults", benches.OTHER_FAULTS, ("listed", "placed", "wrong"), 8),
}
