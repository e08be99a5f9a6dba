"""One part of a flight recording on disk. docs/formats.md lists its files."""

import io
import json
import os
import re
import shutil
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.spike_rows import COLUMNS, table_row
from edge.base.wfdb_header import header_text
from edge.config.amplifiers.section import AmplifierConfig
from edge.config.settings import Config
from edge.decode.model import AnyModel
from edge.decode.model_file import model_bytes
from edge.runtime import snapshot as state
from edge.runtime.observer import Block, Checkpoint, Tick
from firmware_bridge.hand import N_JOINTS
from kernels.jit import SOURCE_DIGEST

FORMAT_VERSION = 3
PART_NAME = re.compile(r"\d{6,}_\d{8}-\d{6}")
STATES = ("fault", "waiting", "armed")
_TIMING_EVERY_S = 0.1

_HEADINGS = {
    "events.tsv": ("onset", "sample", "kind", "detail"),
    "spikes.tsv": (*COLUMNS, "site"),
    "commands.tsv": (
        "onset",
        *(f"{w}{m}" for w in ("setpoint", "position", "limit") for m in range(N_JOINTS)),
    ),
    "timing.tsv": ("onset", "n_path", "block_ms", "backlog_ms"),
    "efforts.tsv": ("sample", "conditions", "efforts"),
    "forces.tsv": ("onset", *(f"force{m}" for m in range(N_JOINTS))),
    "ticks.tsv": ("step", "sample", "elapsed_s", "detail"),
}


def model_name(site: int, n_revisions: int = 0) -> str:
    """Revisions count from the part's start."""
    return f"model{site}.{n_revisions}.npz" if n_revisions else f"model{site}.npz"


def efforts_cell(efforts: Sequence[float]) -> str:
    return " ".join(f"{effort:.5g}" for effort in efforts)


def _packed(arrays: Mapping[str, Any]) -> bytes:
    np.savez_compressed(packed := io.BytesIO(), allow_pickle=False, **arrays)
    return packed.getvalue()


def part_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.glob("*"))


class Part:
    """Files that only grow, by whole rows and frames, so that they open whenever writing stops."""

    def __init__(
        self, folder: Path, amplifier: AmplifierConfig, n_channels: int, first: int
    ) -> None:
        self.size = 0
        self.last_state: tuple[str, str] | None = None
        self._folder, self._rate_hz, self._first = folder, amplifier.rate_hz, first
        self._frame_bytes = 2 * n_channels
        self._n_samples = self._n_path = self._n_revisions = 0
        self._timed_s = self._worst_block_s = self._worst_backlog_s = 0.0
        names = tuple(f"EMG {k}" for k in range(n_channels))
        header = header_text(
            "signal",
            amplifier.rate_hz,
            amplifier.microvolts_per_count,
            names,
            None,
            amplifier.counts_of,
        )
        self._fixed = {"signal.hea": header.encode()}
        # Events go first, so that no signal is on the disk without the beam it was decoded with.
        self._pending = {name: bytearray() for name in ("events.tsv", "signal.dat", *_HEADINGS)}
        self._files: dict[str, int] = {}
        for name, heading in _HEADINGS.items():
            self._row(name, *heading)

    @property
    def duration_s(self) -> float:
        return self._n_samples / self._rate_hz

    @property
    def unwritten(self) -> int:
        return sum(map(len, (*self._fixed.values(), *self._pending.values())))

    def describe(self, checkpoint: Checkpoint, config: Config) -> None:
        """Add what a replay needs."""
        self._models, chain = checkpoint.models, checkpoint.chain
        about = {
            "format_version": FORMAT_VERSION,
            "kernels": SOURCE_DIGEST,
            "control": state.DIGEST,
            "backend": checkpoint.backend,
            "first_sample": self._first,
            "sites": len(self._models),
            "label": asdict(checkpoint.config.label),
            "hand": config.hand.kind,
            "method": config.method,
            "updates": config.updates,
            "functions": checkpoint.functions,
            "fallback": checkpoint.fallback,
            "microvolts_per_count": config.amplifier.microvolts_per_count,
            "started": time.strftime("%Y-%m-%dT%H:%M:%S%z"),
        }
        self._fixed |= {
            "state.npz": _packed(checkpoint.decoder),
            "effort_state.npz": _packed({"tree": json.dumps(chain.tree).encode(), **chain.arrays}),
            "part.json": json.dumps(about).encode(),
            **{model_name(site): model_bytes(model) for site, model in enumerate(self._models)},
        }

    def create(self) -> None:
        self._folder.mkdir()
        self._write_fixed()
        for name in self._pending:
            (self._folder / name).touch()

    def add_revision(self, models: Sequence[AnyModel]) -> None:
        self._n_revisions += 1
        changed = [site for site, model in enumerate(models) if model is not self._models[site]]
        self._fixed |= {model_name(k, self._n_revisions): model_bytes(models[k]) for k in changed}
        self._models = models
        self.add_event("revision", " ".join(map(str, changed)))

    def add_block(self, block: Block, frames: bytes) -> None:
        """`frames` is a copy of its counts."""
        n_path, found = block.n_path, block.found
        if n_path != self._n_path:
            self._n_path = n_path
            self.add_event("n_path", str(n_path))
        self._pending["signal.dat"] += frames
        self._n_samples += len(frames) // self._frame_bytes
        self._row(
            "efforts.tsv", self._n_samples, int(block.conditions), efforts_cell(block.efforts)
        )
        for onset_s, unit, site in zip(found.onset_s, found.unit_id, found.site, strict=True):
            local_s = onset_s - self._first / self._rate_hz
            self._row("spikes.tsv", table_row(local_s, unit, self._rate_hz), site)
        self._worst_block_s = max(self._worst_block_s, block.cost_s)
        self._worst_backlog_s = max(self._worst_backlog_s, block.backlog_s)
        if self.duration_s - self._timed_s >= _TIMING_EVERY_S:
            worst_ms = (f"{1000 * s:.2f}" for s in (self._worst_block_s, self._worst_backlog_s))
            self._row("timing.tsv", f"{self.duration_s:.4f}", n_path, *worst_ms)
            self._timed_s, self._worst_block_s, self._worst_backlog_s = self.duration_s, 0.0, 0.0

    def add_tick(self, tick: Tick) -> None:
        numbers, command = [*tick.positions], tick.command
        if command and tick.step == "engage":
            numbers += [*command.setpoints, *command.limits]
        elif tick.sensed:
            numbers += sorted(tick.sensed.touching)
        detail = " ".join(map(str, numbers))
        if tick.settings:
            about = {"positions": numbers, "settings": asdict(tick.settings)}
            detail = json.dumps(about | {"state": tick.state and tick.state.tree})
        self._row("ticks.tsv", tick.step, max(tick.sample - self._first, 0), tick.elapsed_s, detail)
        if command and tick.step == "sent":
            cells = (*command.setpoints, *tick.reached, *command.limits)
            self._row("commands.tsv", f"{self.duration_s:.4f}", *cells)
        if tick.sensed and tick.sensed.forces:
            self._row(
                "forces.tsv", f"{self.duration_s:.4f}", *(f"{f:.3f}" for f in tick.sensed.forces)
            )

    def add_event(self, kind: str, detail: str) -> None:
        self._row(
            "events.tsv", f"{self.duration_s:.4f}", self._n_samples, kind, " ".join(detail.split())
        )
        if kind in STATES:
            self.last_state = (kind, detail)

    def flush(self) -> None:
        self._write_fixed()  # before the event that names a revision
        for name, data in self._pending.items():
            if data:
                self._append(name, data)
                data.clear()

    def close(self) -> None:
        while self._files:
            os.close(self._files.popitem()[1])
        if not (self._folder / "signal.dat").stat().st_size:
            shutil.rmtree(self._folder)

    def _write_fixed(self) -> None:
        while self._fixed:
            name, data = self._fixed.popitem()
            with (self._folder / name).open("wb") as file:
                self.size += file.write(data)
                file.flush()
                os.fdatasync(file.fileno())

    def _row(self, name: str, *cells: object) -> None:
        self._pending[name] += ("\t".join(map(str, cells)) + "\n").encode()

    def _append(self, name: str, data: bytearray) -> None:
        if name not in self._files:
            self._files[name] = os.open(self._folder / name, os.O_WRONLY | os.O_APPEND)
        file = self._files[name]
        before = os.fstat(file).st_size
        if os.write(file, data) < len(data):
            os.ftruncate(file, before)  # no half row, and no half frame
            raise OSError("the disk is full")
        self.size += len(data)
        os.fdatasync(file)
