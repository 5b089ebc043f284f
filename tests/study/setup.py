"""One log in the making: its rig, its programme, its configuration, and what the logger does to it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tests.simulator.real_rigs import STATED_ACCURACIES
from tests.support import engine

_CALIBRATION_ERROR = 0.005
_COMPRESSION_ENGINES = ("diesel", "turbine")


def column_of(log, channel):
    """The channel's column, or None when the rig lacks it."""
    names = (channel, *(f"{channel}_{basis}" for basis in ("wet", "dry", "chilled")))
    return next((column for column in log if column.split()[0] in names), None)


def dated(log, start):
    times = pd.Timestamp(start) + pd.to_timedelta(log["time [s]"], "s")
    return log.drop(columns="time [s]").assign(time=times.dt.strftime("%Y-%m-%d %H:%M:%S.%f"))


@dataclass
class Setup:
    """One log in the making."""

    rng: np.random.Generator
    rig: engine.Rig
    cycle: engine.Cycle
    declared_fuel: str
    label: str  # the kind of engine and programme, for the list of misses
    dropped: list = field(default_factory=list)  # columns
    edits: list = field(default_factory=list)  # functions from a log to a log
    keys: dict = field(default_factory=dict)  # of the cell, as TOML values
    lines: dict = field(default_factory=dict)  # by channel: keys of its line, as TOML values
    companion: tuple = ()  # gases that are logged to a file of their own, at the instants when they are read

    def either_way(self, low, high):
        return self.rng.uniform(low, high) * self.rng.choice([-1, 1])

    def without(self, *gases):
        self.rig.bases = {gas: basis for gas, basis in self.rig.bases.items() if gas not in gases}

    def all_on(self, basis):
        self.rig.bases |= {gas: basis for gas in ("co2", "o2", "co") if gas in self.rig.bases}

    def add_gain(self, channel, gain):
        """On top of the instrument's calibration error."""
        own = self.rig.gains.get(channel, 0.0)
        self.rig.gains[channel] = (lambda state: own + gain(state)) if callable(gain) else (1 + own) * (1 + gain) - 1

    def configure(self, channels, **keys):
        for channel in channels:
            self.lines[channel] = self.lines.get(channel, {}) | {key: f'"{value}"' for key, value in keys.items()}

    def log(self):
        log = engine.simulate(self.rig, self.cycle, self.rng).drop(columns=self.dropped)
        for edit in self.edits:
            log = edit(log)
        return log

    def config(self, log):
        """The text of dynogas.toml."""
        keys = {"flame": "false", "fuel": f'"{self.declared_fuel}"'} | self.keys
        for channel, line in self.lines.items():
            if column := column_of(log, channel):
                name = column.split()[0]
                basis = {"basis": f'"{name.rpartition("_")[2]}"'} if name != channel else {}
                pairs = ({"column": f'"{name}"'} | basis | line).items()
                keys[f"channels.{channel}"] = "{ " + ", ".join(f"{key} = {value}" for key, value in pairs) + " }"
        if self.companion:
            keys["companions.bench"] = '{ files = ["bench/*"], clock_offset = "0 s" }'
        return "[cells.default]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())

    def write(self, inbox, log):
        """log.csv and dynogas.toml, as a user would have them."""
        if self.companion:
            gases = [column for gas in self.companion if (column := column_of(log, gas))]
            log = dated(log, "2026-03-02 09:00")
            engine.write(log.loc[log[gases[0]].diff() != 0, ["time", *gases]], inbox / "bench/gases.csv")
            log = log.drop(columns=gases)
        engine.write(log, inbox / "log.csv")
        (inbox / "dynogas.toml").write_text(self.config(log), encoding="utf-8")


def plain_setup(rng, kind, style):
    """A sound rig with its own size, analysers, calibration errors and noise, whose only dynamics are plain lags."""
    rate_hz = rng.choice([1.0, 1.0, 2.0, 10.0])
    if style == "table":
        count = rng.integers(8, 25)
        cycle = engine.Cycle(np.arange(float(count)), rng.random(count), rng.permutation(np.linspace(0.05, 1, count)))
    elif style == "modes":
        cycle = engine.eight_modes(rate_hz)
    else:
        cycle = (engine.transient_cycle if style == "transient" else engine.steady_cycle)(rng, rate_hz)
    basis = rng.choice(["dry", "wet", "chilled"])
    bases = {"co2": basis, "co": basis, "o2": rng.choice([basis, "dry"]), "thc": "wet", "nox": "wet"}
    absent = [gas for gas in ("co", "thc", "nox") if kind == "diesel" and rng.random() < 0.25]
    absent += ["co2", "co", "thc"] if kind in engine.CARBON_FREE else []
    rig = engine.Rig(
        kind,
        bases={gas: basis for gas, basis in bases.items() if gas not in absent},
        gains={channel: rng.uniform(-1, 1) * _CALIBRATION_ERROR for channel in STATED_ACCURACIES},
        noise=rng.uniform(0.2, 0.5) if style == "table" else rng.uniform(0.4, 1.5),  # a table's rows are means
        has_lambda_sensor=rng.random() < 0.2,
        has_exhaust_meter=rng.random() < 0.1,
        has_intake_state=rng.random() < 0.5,
        size=np.exp(rng.uniform(np.log(0.03), np.log(10))),
        unburnt=rng.uniform(0.6, 1.2),
        vapour_kpa=rng.uniform(0.6, 2.4),
    )
    if style != "table":
        line_s = rng.uniform(2, 12)
        rig.delays_s = {gas: line_s + rng.uniform(-1, 1) for gas in (*engine.BASES, "h2o")}
        rig.lag_s, rig.turbo_lag_s = rng.uniform(0.5, 2.5), rng.uniform(0, 1.5)
    return Setup(rng, rig, cycle, rig.fuel_burnt, f"{kind}, {style}", dropped=["time [s]"] * (style == "table"))


def real_setup(rng, kind, style):
    """A sound rig with all the dynamics of a real one. Its configuration describes the engine, and no instrument."""
    rig = engine.real_rig(rng, kind)
    keys = {"ignition": '"compression"' if rig.engine in _COMPRESSION_ENGINES else '"spark"'}
    keys |= {"strokes": "2"} if rig.short_circuit else {}
    keys |= {"second_fuel": '"methane"'} if rig.gas_share else {}
    return Setup(rng, rig, engine.programme(rng, style), rig.fuel_burnt, f"{kind}, {style}", keys=keys)
