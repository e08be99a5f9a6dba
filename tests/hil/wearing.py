"""The real service, with the real needle record as its wearer's contraction."""

import time
from dataclasses import replace

import numpy as np

from edge.decode.model_file import save_model
from edge.lab.rig.objects import in_reach
from edge.lab.rig.rig import Rig
from tests.hil.conftest import Running
from tests.support import blind, eventually


class Wearing(Running):
    def __init__(self, folder, exits, mode="proportional", *flags, **changes):
        (recording, self.model), n = blind("R00108"), 2 if mode == "two-site" else 1
        part, names = recording.between(0, 6), ["model.npz", "other.npz"][:n]
        rig = exits.enter_context(Rig(folder, replace(part, samples=np.tile(part.samples, n))))
        rig.configure({"model": names, "control": {"mode": mode}, **changes})
        for name in names:
            save_model(self.model, folder / name)
        self.mode = mode
        super().__init__(rig, exits, *flags)
        self.opens_at_rest()

    def play_uv(self, signal_uv, *, looping=True):
        """On top of the noise at rest."""
        counts = np.reshape(signal_uv, (-1, 1)) / self.rig.uv_per_count
        rest = np.random.default_rng(0).normal(0, 5 / self.rig.uv_per_count, counts.shape)
        self.rig.wearer.play((counts + rest).clip(-8000, 8000).astype(np.int16), looping=looping)

    def contract(self, site=0):
        counts = self.rig.contraction.copy()
        if counts.shape[1] == 2:
            counts[:, 1 - site] = np.random.default_rng(0).integers(-9, 9, len(counts))
        self.rig.wearer.play(counts, looping=True)

    def reach(self, done):
        """A stall of this machine rightly stops the hand, so the wearer tries again."""
        for _ in range(8):
            self.contract()
            if eventually(lambda: done() and self.armed, 6):
                return
            self.rig.wearer.relax()
            self.expect(lambda: self.armed)
            time.sleep(0.5)
        raise AssertionError(self.log)

    def pick_up(self, material="rigid"):
        self.firmware.thing = in_reach(material, "cylindrical", 0.35)
        self.reach(lambda: min(self.firmware.forces[2:]) > 0.45)
        if self.mode != "proportional":
            self.rig.wearer.relax()
        self.keeps_hold(1)

    def keeps_hold(self, duration_s):
        assert not eventually(lambda: not self.firmware.holding, duration_s), self.log

    def lets_go(self):
        for _ in range(8):
            self.contract(site=self.mode == "two-site")
            time.sleep(0.8)
            self.rig.wearer.relax()
            if eventually(lambda: not any(self.firmware.forces), 2):
                return
        raise AssertionError(self.log)

    def stays_open(self, duration_s):
        assert not eventually(lambda: self.closure > 0.16, duration_s), self.log
