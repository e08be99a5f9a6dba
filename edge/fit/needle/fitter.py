"""Intramuscular electrodes, as a `Fitter`. Decomposing loads neither calibration nor the learner."""

import math

from edge.base.recording import Recording
from edge.decode.needle.model import NeedleModel
from edge.fit.kind import CalibrationOptions, Learner
from edge.fit.needle import signal


class NeedleFitter:
    name = NeedleModel.kind
    longest_s = math.inf
    prepare = staticmethod(signal.prepare)
    filtered = staticmethod(signal.filtered)

    def calibrate(self, recording: Recording, fitting: CalibrationOptions) -> NeedleModel:
        from edge.fit.needle.calibration.fit import calibrate_needle

        if not isinstance(earlier := fitting.earlier, NeedleModel):
            return calibrate_needle(recording, fitting.spikes, fitting.advance)
        from edge.fit.needle.lineage import renumbered

        return renumbered(calibrate_needle(recording, None, fitting.advance, earlier), earlier)

    def learner(self, model: NeedleModel, rate_hz: float) -> Learner:
        from edge.fit.needle.learning.learner import NeedleLearner

        return NeedleLearner(model, rate_hz)


FITTER = NeedleFitter()
