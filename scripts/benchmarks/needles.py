"""Real needles and a real grid with few marked discharges, or none, beside a template matcher."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.common import Blocks, table
from benchmarks.control import envelope_rows
from benchmarks.wobble import match_units
from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.model import AnyModel
from edge.effort.reader import ROWS_HZ
from edge.fit.calibrate import calibrate
from edge.fit.offline import decompose
from edge.lab.formats.read import read_recording, read_spikes
from edge.lab.scoring import score

RECORDS = {
    "N2001C01BB51": "Healthy biceps, 1",
    "N2001C01BB55": "Healthy biceps, 2",
    "N2001A01BB01": "Biceps with ALS, 1",
    "N2001A01BB02": "Biceps with ALS, 2",
    "emg_myopathy": "Myopathy",
    "emg_neuropathy": "Neuropathy",
    "diaphragm": "Diaphragm",
    "ramp": "A ramp of force",
}
THRESHOLDS = (15, 30, 60, 120)  # of the matcher, which gets the best on each record
AGREEMENT = 90
MARKED_FROM_S = 3  # the diaphragm's first unit is not marked in the first breath
BANDS_HZ = ((20, 500), (100, 2500), (500, 2500), (1000, 2500))
MOST_LAG_ROWS = 10

Decode = Callable[[AnyModel], Spikes]


def _decoders(recording: Recording) -> tuple[Decode, list[Decode]]:
    """myoedge's, and the matcher at each threshold with the same templates."""
    return lambda model: decompose(recording, model, backend="cpu").spikes, [
        lambda model, at=threshold: match_units(recording, model, at) for threshold in THRESHOLDS
    ]


def _reproduced(halves: list[AnyModel], decode: Decode, **options: float) -> list[int]:
    """The units of the first half's model that the second half's finds too."""
    first, second = map(decode, halves)
    units = score(second, first, **options).units if len(first) else ()
    return [unit.reference_id for unit in units if unit.agreement >= AGREEMENT]


def _halves(recording: Recording, **options: float) -> np.ndarray:
    """Units, those that reproduce, trusted units, those that reproduce, and the matcher's count."""
    half_s, (ours, rivals) = recording.duration_s / 2, _decoders(recording)
    try:
        halves = [calibrate(recording, stop_s=half_s), calibrate(recording, start_s=half_s)]
    except InputError:
        return np.zeros(5, int)
    again = set(_reproduced(halves, ours, **options))
    trusted = {unit.unit_id for unit in halves[0].units if unit.trusted}
    matched = max(len(_reproduced(halves, one)) for one in rivals) if not recording.is_grid else 0
    return np.array([len(halves[0].units), len(again), len(trusted), len(again & trusted), matched])


def _row(name: str, counts: np.ndarray, matcher: bool = True) -> list[str]:
    units, again, trusted, both, matched = counts
    if not units:
        return [name, "a half is refused", "", ""]
    return [name, f"{again} of {units}", f"{both} of {trusted}", f"{matched} of {units}" * matcher]


def _diaphragm(data: Path) -> str:
    recording = read_recording(data / "diaphragm/motor_units.smr")
    marks, model = read_spikes(data / "diaphragm/reference.tsv"), calibrate(recording)
    ours, rivals = _decoders(recording)

    def agreements(decode: Decode) -> list[float]:
        return [u.agreement / 100 for u in score(decode(model), marks, start_s=MARKED_FROM_S).units]

    found = {"myoedge": agreements(ours), "`wobble`": max(map(agreements, rivals), key=sum)}
    rows = [[name, *(f"{one:.2f}" for one in own)] for name, own in found.items()]
    return table(["Agreement", "Unit 1", "Unit 2"], rows)


def _ramp(folder: Path) -> str:
    recording = read_recording(folder / "ramp.hea")
    times_s, force = np.loadtxt(folder / "ramp_force.tsv", skiprows=1, unpack=True)

    def r2(rows: np.ndarray) -> float:
        at, lags = times_s * ROWS_HZ - 1, range(-MOST_LAG_ROWS, MOST_LAG_ROWS + 1)
        shifted = [np.interp(at + lag, np.arange(len(rows)), rows) for lag in lags]
        return float(np.max(np.corrcoef(force, shifted)[0, 1:] ** 2))

    (effort,) = decompose(recording, calibrate(recording), efforts=True).efforts.values()
    envelope = max(r2(envelope_rows(recording, band_hz)) for band_hz in BANDS_HZ)
    rows = [["Discharges", f"{r2(effort):.2f}"], ["Envelope", f"{envelope:.2f}"]]
    return table(["Control", "r² against force"], rows)


def measure(data: Path) -> Blocks:
    folder = data / "real/needle"
    yield "ramp", _ramp(folder)
    yield "diaphragm", _diaphragm(data)
    counts = {
        name: _halves(read_recording(folder / f"{stem}.hea")) for stem, name in RECORDS.items()
    }
    rows = [_row(name, own) for name, own in counts.items()]
    rows.append(_row("**All needles**", sum(counts.values())))
    grid = _halves(read_recording(data / "real/grid/scd.hea"), max_lag_s=0.02)
    rows.append(_row("A surface grid", grid, matcher=False))
    yield "halves", table(["Record", "Units that reproduce", "Of the trusted", "`wobble`"], rows)
