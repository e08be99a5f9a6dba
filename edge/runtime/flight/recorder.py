"""The flight recorder. The real-time threads queue, and a thread of its own writes."""

import logging
import shutil
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from edge.config.settings import Config
from edge.decode.model import AnyModel
from edge.runtime.flight.part import PART_NAME, Part, part_bytes
from edge.runtime.observer import Block, Checkpoint, Observer, Tick

log = logging.getLogger(__name__)

FLUSH_S = 0.2
PART_S = 60.0
RETRY_S = 2.0
QUEUE_ITEMS = 20000  # about half a minute


class Recorder(Observer):
    """Writes self-contained parts of up to a minute, and deletes the oldest to stay in its quota.

    If the disk fails or stalls, recording pauses and then resumes with a new part. Control goes on.
    """

    keeps_checkpoints = True

    def __init__(self, config: Config, n_channels: int) -> None:
        self._config, self._n_channels = config, n_channels
        self._root = Path(config.recorder.directory)
        self._quota = int(config.recorder.quota_mb * 1e6)
        self._queue: deque[tuple[Any, ...]] = deque()
        self._overflowed = self._failing = False
        self._part: Part | None = None
        self._retry_s = 0.0
        self._older: deque[tuple[Path, int]] = deque()
        self._stopping = threading.Event()

    def checkpoint(self, checkpoint: Checkpoint) -> None:
        self.wants_checkpoint = False
        self._put("checkpoint", checkpoint)

    def revision(self, models: Sequence[AnyModel]) -> None:
        self._put("revision", models)

    def block(self, block: Block) -> None:
        self._put("block", block, block.counts.tobytes())

    def tick(self, tick: Tick) -> None:
        self._put("tick", tick)

    def event(self, kind: str, detail: str) -> None:
        self._put("event", kind, detail)

    def _put(self, *item: Any) -> None:
        self._overflowed |= len(self._queue) >= QUEUE_ITEMS
        if not self._overflowed:
            self._queue.append(item)

    def __enter__(self) -> "Recorder":
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(5)

    def _run(self) -> None:
        while not self._stopping.wait(FLUSH_S):
            self.flush()
        self.close()

    def close(self) -> None:
        self.flush()
        self._close_part()

    def flush(self) -> None:
        """Write what is queued."""
        overflowed = self._overflowed
        try:
            for _ in range(len(self._queue)):
                kind, *values = self._queue.popleft()
                if kind == "checkpoint":
                    self._open_part(*values)
                elif self._part:
                    getattr(self._part, f"add_{kind}")(*values)
            if self._part:
                self._make_room(self._part.size + self._part.unwritten)
                self._part.flush()
                self._failing = False
            if overflowed:
                raise OSError("the disk is too slow")
        except OSError as error:
            self._pause(error)
        part = self._part
        if part is None:
            self.wants_checkpoint = time.monotonic() >= self._retry_s
        elif part.duration_s >= PART_S or part.size >= self._quota / 4:
            self.wants_checkpoint = True

    def _pause(self, error: OSError) -> None:
        if not self._failing:
            log.error("recording is paused (%s); free some space in %s", error, self._root)
        self._close_part()
        self._queue.clear()
        self._failing, self._overflowed, self._retry_s = True, False, time.monotonic() + RETRY_S

    def _open_part(self, checkpoint: Checkpoint) -> None:
        carried = self._part.last_state if self._part else None
        if self._part:
            self._make_room(self._part.size + self._part.unwritten)
            self._part.flush()
        self._close_part()
        if not checkpoint.models:
            return
        self._root = Path(checkpoint.config.recorder.directory or self._root)  # the participant's
        self._root.mkdir(parents=True, exist_ok=True)
        # Numbers give the order, since a board with no clock battery boots in the past.
        parts = sorted(path for path in self._root.iterdir() if PART_NAME.fullmatch(path.name))
        self._older = deque((path, part_bytes(path)) for path in parts)
        number = int(parts[-1].name.partition("_")[0]) + 1 if parts else 1
        folder = self._root / f"{number:06d}_{time.strftime('%Y%m%d-%H%M%S')}"
        part = Part(folder, self._config.amplifier, self._n_channels, checkpoint.first)
        part.describe(checkpoint, self._config)
        self._make_room(part.unwritten)
        try:
            part.create()
        except OSError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        self._part = part
        if carried:
            part.add_event(*carried)

    def _close_part(self) -> None:
        part, self._part = self._part, None
        if part:
            with suppress(OSError):
                part.close()

    def _make_room(self, needed: int) -> None:
        while self._older and needed + sum(size for _, size in self._older) > self._quota:
            shutil.rmtree(self._older.popleft()[0], ignore_errors=True)
        if needed > self._quota:
            raise OSError("one part exceeds recorder.quota_mb")
