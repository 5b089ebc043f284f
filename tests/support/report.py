"""Logs for the report's tests, and ways to read its pages."""

import json
import re

import numpy as np
import pandas as pd

from tests.support import engine
from tests.support.logs import write_log

# A full-load curve with a hollow at its second speed, as a turbocharged engine has before its boost comes.
FULL_LOAD = {0.0: 0.45, 0.3: 0.5, 0.6: 1.0, 1.0: 0.8}
MAP_SPEEDS = np.repeat(list(FULL_LOAD), 4)
MAP_LOADS = np.concatenate([np.linspace(0.1, full, 4) for full in FULL_LOAD.values()])
PURGES_S = ((60, 80), (320, 340))


def write_points(path, speeds, loads, rig=None, start=None):
    """A table of points. The simulated engine turns at 800 + 2400 x speed rpm, and gives 400 x load Nm."""
    cycle = engine.Cycle(np.arange(float(len(loads))), np.array(speeds), np.array(loads))
    log = engine.simulate(rig or engine.Rig(), cycle).drop(columns="time [s]")
    if start:
        log.insert(0, "time", pd.date_range(start, periods=len(log), freq="2min").astype(str))
    return engine.write(log, path)


def page_of(report, name):
    (path,) = report.glob(f"logs/*{name}*.html")
    return path


def figures_in(path):
    """The figures that a page holds, by title; the first of those that share one."""
    found = re.findall(r'aria-label="([^"]*)"></div>\n<script type="application/json">(.*)</script>', path.read_text())
    return {title: json.loads(figure) for title, figure in reversed(found)}


def wait_until_drawn(page):
    page.wait_for_function(
        "document.body.ariaBusy === 'false' && "
        "[...document.querySelectorAll('.plot')].every(plot => plot.querySelector('.main-svg .trace'))"
    )


def show(page, path):
    page.goto(path.as_uri())
    wait_until_drawn(page)


def write_log_with_doubtful_nox(path):
    """Three loads of 40 s. The NOx analyser is at the end of its range in the first, and sound in the others."""
    torque_nm = np.repeat([600.0, 400.0, 200.0], 40)
    noise = np.random.default_rng(1).normal(1, 0.002, (3, torque_nm.size))
    columns = {
        "fuel_flow [kg/h]": (1.5 + 0.03 * torque_nm) * noise[0],
        "air_flow [kg/h]": 500 * noise[1],
        "torque [Nm]": torque_nm,
        "nox_dry [ppm]": np.minimum(2 * torque_nm * noise[2], 1000),
    }
    columns = {name: values.tolist() for name, values in columns.items()} | {"speed [rpm]": 1500}
    write_log(path, columns, start="2026-03-02")
    (path.parent / "dynogas.toml").write_text('[cells.default.channels]\nnox = { full_scale = "1000 ppm" }')
