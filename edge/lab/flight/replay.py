"""Running a recorded part again as the service did: its discharges, efforts and hand commands."""

import json
import logging
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.control.controller import Controller, ControlSettings, Sensed
from edge.control.grip import Command
from edge.decode.decoder import Decoder, Discharges, Revisable
from edge.decode.streaming import open_decoder
from edge.effort.chain import Conditions, EffortChain
from edge.lab.flight.reader import RecordedPart
from edge.runtime.flight.part import efforts_cell
from edge.runtime.snapshot import Snapshot, restore_snapshot
from firmware_bridge.hand import N_JOINTS

log = logging.getLogger(__name__)

_DAMAGE = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    EOFError,
    zipfile.BadZipFile,
)


@dataclass(frozen=True)
class _Heard:
    """What the controller gets from a block."""

    efforts: tuple[float, ...]
    firm_s: float


@dataclass(frozen=True)
class Match:
    """How many of the `recorded` came again."""

    recorded: int
    same: int


@dataclass(frozen=True, eq=False)
class Replay:
    found: Discharges  # times count from the part's start
    discharges: Match
    efforts: Match  # after each block; none were recorded before format 3
    commands: Match

    @property
    def is_exact(self) -> bool:
        return all(m.same == m.recorded for m in (self.discharges, self.efforts, self.commands))


def replay(part: RecordedPart, backend: str = "cpu") -> Replay:
    """The clock's part is taken from the recording: the blocks, the faults, and when the hand was armed.

    So are the hand's positions. A part from other code starts from its models and settings, which
    is exact only for the first part of a run.
    """
    rate_hz, exact_state = part.recording.rate_hz, part.same_kernels and part.same_control
    decoder = open_decoder(
        part.models, rate_hz, backend=backend, method=part.method, updates=part.updates
    )
    chain = (
        EffortChain(part.models, rate_hz, part.functions, part.fallback) if part.efforts else None
    )
    if not exact_state:
        log.warning(
            "another release recorded this, so the replay starts from the model and may differ"
        )
    try:
        if part.same_kernels:
            with np.load(part.folder / "state.npz", allow_pickle=False) as state:
                decoder.restore(state)
        if chain and exact_state:
            with np.load(part.folder / "effort_state.npz", allow_pickle=False) as state:
                restore_snapshot(chain, Snapshot(json.loads(state["tree"].item()), state))
        found, heard = _decode(part, decoder, chain)
        commands = list(_compare_commands(part, heard))
    except _DAMAGE as error:
        raise InputError(f"{part.folder} is damaged ({error!r}); copy it again") from None
    offset_s = part.first_sample / rate_hz if part.same_kernels else 0.0
    found = Discharges(
        found.onset_s - offset_s, found.unit_id, found.site, found.emitted_s - offset_s
    )
    efforts = [
        row["efforts"] == efforts_cell(heard[int(row["sample"])].efforts)
        for row in part.efforts
        if int(row["sample"]) in heard
    ]
    return Replay(
        found,
        Match(len(part.found), count_same(part.found, found)),
        Match(len(efforts), sum(efforts)),
        Match(len(commands), sum(commands)),
    )


def count_same(recorded: Discharges, replayed: Discharges) -> int:
    def keys(found: Discharges) -> set[tuple[int, int, str]]:
        rows = zip(found.site.tolist(), found.unit_id.tolist(), found.onset_s.tolist(), strict=True)
        return {(site, unit, f"{onset_s:.6f}") for site, unit, onset_s in rows}

    return len(keys(recorded) & keys(replayed))


def _as_decoded(part: RecordedPart) -> NDArray[np.float32]:
    """To the last bit, which the header's gain, a reciprocal, does not keep."""
    if not (scale := np.float32(part.uv_per_count)):
        return part.recording.samples
    return np.ascontiguousarray(np.rint(part.recording.samples / scale) * scale)


def _decode(
    part: RecordedPart, decoder: Decoder, chain: EffortChain | None
) -> tuple[Discharges, dict[int, _Heard]]:
    """Block by block, changing `n_path` and the models where the service did."""
    samples, revisions = _as_decoded(part), dict(part.revisions)
    widths = {int(e["sample"]): int(e["detail"]) for e in part.events if e["kind"] == "n_path"}
    conditions = {int(row["sample"]): Conditions(int(row["conditions"])) for row in part.efforts}
    stops = sorted(
        k for k in {*widths, *revisions, *conditions, len(samples)} if 0 < k <= len(samples)
    )
    pieces, heard = [], {}
    for start, stop in zip([0, *stops], stops, strict=False):
        if start in revisions:
            revisable = cast(Revisable, decoder)
            revisable.take_over(revisable.prepare(revisions[start]))
            if chain:
                chain.revise(revisions[start])
        decoder.n_path = widths.get(start, decoder.n_path)
        block = samples[start:stop]
        pieces.append(decoder.push(chain.assess(block) if chain else block))
        if chain and stop in conditions:
            chain.advance(decoder, pieces[-1], (stop - start) / decoder.rate_hz, conditions[stop])
            heard[stop] = _Heard(chain.efforts.values, chain.firm_s)
    return Discharges.join(pieces), heard


def _compare_commands(part: RecordedPart, heard: dict[int, _Heard]) -> Iterator[bool]:
    """For each recorded command that the part has the inputs of, whether it comes again."""
    controller, recorded = None, iter(part.commands)
    for tick in part.ticks:
        step, row = tick["step"], next(recorded, None) if tick["step"] == "sent" else None
        if step == "start" or (step == "retune" and controller):
            about = json.loads(tick["detail"])
            settings = ControlSettings(**about["settings"])
            if settings.controller:  # a recording must not get to run code
                controller = None
            elif controller and step == "retune":
                controller.retune(settings, about["positions"], other_efforts=False)
            else:
                controller = Controller(settings, about["positions"])
                if part.same_control:
                    restore_snapshot(controller, Snapshot(about["state"], {}))
        elif step == "end" or int(tick["sample"]) not in heard:
            controller = None
        elif controller:
            command = _step(controller, tick, heard[int(tick["sample"])])
            if row:
                cells = [
                    int(row[f"{w}{m}"]) for w in ("setpoint", "limit") for m in range(N_JOINTS)
                ]
                yield bool(command and [*command.setpoints, *command.limits] == cells)


def _step(controller: Controller, tick: dict[str, str], heard: _Heard) -> Command | None:
    elapsed_s, numbers = float(tick["elapsed_s"]), [int(cell) for cell in tick["detail"].split()]
    positions, rest = numbers[:N_JOINTS], numbers[N_JOINTS:]
    controller.hear(heard.efforts, elapsed_s)
    if tick["step"] == "idle":
        controller.stand_by(positions, elapsed_s)
    elif tick["step"] == "engage":
        controller.engage(positions, Command(rest[:N_JOINTS], rest[N_JOINTS:]))
    elif tick["step"] in ("sent", "unsent") and controller.grip:
        return controller.command(positions, elapsed_s, Sensed(heard.firm_s, touching=rest))
    return None
