"""Helpers that several test modules share."""

import functools
import importlib.util
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from edge.fit.calibrate import calibrate
from edge.lab.formats.read import read_recording
from edge.lab.simulation import pool

PROJECT = Path(__file__).resolve().parent.parent
FIXTURES = PROJECT / "tests" / "fixtures"
POOLED_MODES = ("proportional", "latch", "two-site")
RECORDS = {"R00108": "data/emglab/R00108.hea"}
RECORDS |= {f"sim{k}": f"data/simulated/sim{k}.hea" for k in range(1, 8)}
QUICK_RECORDS = ("R00108", "sim2", "sim7")  # each costs a calibration


def slow(*values):
    """A parameter that only scripts/test-long.sh runs."""
    return pytest.param(*values, marks=pytest.mark.long)


EACH_RECORD = [name if name in QUICK_RECORDS else slow(name) for name in RECORDS]


def shared(relative):
    path = PROJECT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"{relative} is not beside this checkout: recordings are not distributed")
    return path


def training_s(name):
    return 5 if name == "R00108" else 10


@functools.cache
def blind(name):
    """A record, and the model found blind in its first seconds."""
    recording = read_recording(shared(RECORDS[name]))
    return recording, calibrate(recording, stop_s=training_s(name))


@functools.cache
def independent_scorer():
    spec = importlib.util.spec_from_file_location("score", shared("tools/score.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def eventually(condition, timeout_s=30):
    """Whether it came true. The limit is generous: it bounds a failure, and measures nothing."""
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline_s:
            return False
        time.sleep(0.005)
    return True


@functools.cache
def real_grid():
    """The real grid, and a model from 10 s of its plateau."""
    recording = read_recording(shared("data/grid/otb_testfile.mat"))
    return recording, calibrate(recording, start_s=9, stop_s=19)


def validate_bids(folder):
    """Raises if the BIDS validator finds an error. It is given no network."""
    deno, validator = (pytest.importorskip(name) for name in ("deno", "bids_validator_deno"))
    bundle = Path(validator.__file__).with_name("bids-validator.js")
    command = [deno.find_deno_bin(), "run", "--allow-read", "--allow-env", bundle, folder, "-r"]
    subprocess.run(command, check=True, env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"})


def units_firing(units, rate_hz=None):
    """Ten seconds in which only those units fire, in µV."""
    rng, signal = np.random.default_rng(0), np.zeros(101000)
    for unit in units:
        for time_s in pool.renew(np.full(5000, rate_hz or unit.rate_hz), 0.002, 0.1, rng):
            signal[round(10000 * time_s) :][: len(unit.waveform_uv)] += unit.waveform_uv
    return signal[:100000]
