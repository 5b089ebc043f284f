"""What dynogas leaves alone in its caller's process."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import flows
from flows.cli import main
from pipeline import process
from tests.support.logs import ROOT, write_log

IMPORTS = """
import gc, logging, os, signal, sys, threading, tracemalloc, warnings
import numpy, threadpoolctl

def state():
    return (
        dict(os.environ), os.getcwd(), list(sys.path), list(warnings.filters), gc.isenabled(), gc.get_freeze_count(),
        numpy.geterr(), threadpoolctl.threadpool_info(), threading.active_count(), list(logging.root.handlers),
        signal.getsignal(signal.SIGINT),
    )

before = state()
tracemalloc.start()
import flows, pipeline.core
now_bytes, peak_bytes = tracemalloc.get_traced_memory()
assert peak_bytes - now_bytes < 2**22, "a large block was freed, which changes how the C library allocates"
assert state() == before
tracemalloc.stop()
import flows.cli
flows.run, flows.analyse
assert (dict(os.environ), "prefect" in sys.modules) == (before[0], False)
"""

# Each way to Prefect is stopped at its import, so that Prefect never starts with these settings.
WAYS_TO_PREFECT = """
import importlib, os, pkgutil, sys
import flows

class Reached(Exception):
    pass

class Stop:
    def find_spec(name, path, target=None):
        if name == "prefect":
            raise Reached

def try_way(name, way):
    for variable in NAMES:
        os.environ.pop(variable, None)
    os.environ.update(GIVEN)
    for module in [module for module in sys.modules if module.startswith("flows.")]:
        del sys.modules[module]
    try:
        way()
    except Reached:
        print(name, *map(os.environ.get, NAMES))

NAMES = "DO_NOT_TRACK", "PREFECT_SERVER_ANALYTICS_ENABLED", "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY"
GIVEN = {"PREFECT_PROFILE": "own"}
sys.meta_path.insert(0, Stop)
for module in list(pkgutil.walk_packages(flows.__path__, "flows.")):
    try_way(module.name, lambda: importlib.import_module(module.name))
try_way("server_address", lambda: importlib.import_module("flows.server.find").server_address())
GIVEN["DO_NOT_TRACK"] = "0"
try_way("own_choice", lambda: flows.nightly)
"""


def in_a_fresh_process(script):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT", "DO_NOT", "OPENBLAS"))}
    return subprocess.check_output([sys.executable, "-c", script], env=kept, cwd=ROOT, text=True)


@pytest.mark.slow
def test_importing_flows_and_the_core_changes_nothing():
    assert in_a_fresh_process(IMPORTS + "print('unchanged')") == "unchanged\n"


@pytest.mark.slow
def test_telemetry_is_off_before_prefect_is_imported_unless_the_user_turns_it_on():
    settings = dict(line.split(" ", 1) for line in in_a_fresh_process(WAYS_TO_PREFECT).splitlines())
    assert settings.pop("own_choice") == "0 false false"
    assert {"flows.flow", "flows.server.schedule", "server_address"} <= settings.keys()
    assert set(settings.values()) == {"1 false false"}


def blas_threads():
    """Of numpy's BLAS. Other tests load programs with a BLAS of their own, which may be built for one thread."""
    own = (library for library in threadpool_info() if "numpy" in Path(library["filepath"]).parent.name)
    return {library["num_threads"] for library in own}


@pytest.fixture
def seen_threads(monkeypatch):
    """BLAS's thread counts while logs are processed, in a process whose owner has chosen two."""
    seen, survey = set(), process.survey
    monkeypatch.setattr(process, "survey", lambda *given: seen.update(blas_threads()) or survey(*given))
    with threadpool_limits(2, "blas"):
        yield seen


def test_analyse_from_several_threads_leaves_blas_as_it_was(tmp_path, seen_threads):
    with ThreadPoolExecutor(3) as threads:
        analyses = list(threads.map(flows.analyse, [write_log(tmp_path / "a.csv")] * 3))
    assert [len(analysis.samples) for analysis in analyses] == [3] * 3
    assert seen_threads == blas_threads() == {2}


def test_a_command_keeps_blas_on_one_thread_while_it_runs(tmp_path, seen_threads):
    assert main(["check", str(write_log(tmp_path / "a.csv"))]) == 0
    assert (seen_threads, blas_threads()) == ({1}, {2})
