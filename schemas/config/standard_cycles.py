"""The built-in cycles, spelt as a user's own would be. They are those of Regulation (EU) 2017/654, Annex XVII."""

ModeTable = dict[str, str | float]


def _at(speed: str, weights_by_torque_pct: dict[int, float]) -> list[ModeTable]:
    return [{"speed": speed, "torque": f"{pct} %", "weight": weight} for pct, weight in weights_by_torque_pct.items()]


def _idle(weight: float) -> ModeTable:
    return {"speed": "idle", "weight": weight}


_MARINE = {100: 0.20, 75: 0.50, 50: 0.15, 25: 0.15}
_PROPELLER_SPEEDS = {100: "rated", 75: "91 %", 50: "80 %", 25: "63 %"}
_SMALL_ENGINE = {100: 0.09, 75: 0.20, 50: 0.29, 25: 0.30, 10: 0.07}

STANDARD_CYCLES: dict[str, list[ModeTable]] = {
    "C1": [
        *_at("rated", {100: 0.15, 75: 0.15, 50: 0.15, 10: 0.10}),
        *_at("intermediate", {100: 0.10, 75: 0.10, 50: 0.10}),
        _idle(0.15),
    ],
    "C2": [
        *_at("rated", {25: 0.06}),
        *_at("intermediate", {100: 0.02, 75: 0.05, 50: 0.32, 25: 0.30, 10: 0.10}),
        _idle(0.15),
    ],
    "D2": _at("rated", {100: 0.05, 75: 0.25, 50: 0.30, 25: 0.30, 10: 0.10}),
    "E2": _at("rated", _MARINE),
    "E3": [{"speed": _PROPELLER_SPEEDS[pct], "power": f"{pct} %", "weight": weight} for pct, weight in _MARINE.items()],
    "G1": [*_at("intermediate", _SMALL_ENGINE), _idle(0.05)],
    "G2": [*_at("rated", _SMALL_ENGINE), _idle(0.05)],
    "G3": [*_at("rated", {100: 0.85}), _idle(0.15)],
}


def intermediate_speed_range(cycle: str) -> tuple[float, float]:
    """The shares of the rated speed between which the intermediate speed lies (Annex VI, 5.2.5.4)."""
    return (0.85, 0.85) if cycle == "G1" else (0.60, 0.75)
