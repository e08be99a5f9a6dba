"""Intramuscular electrodes, as a `Fitter`."""

import math

from edge.base.recording import Recording
from edge.decode.needle.model import NeedleModel
from edge.fit.kind import CalibrationOptions
from edge.fit.needle import signal
from edge.fit.needle.calibration.fit import calibrate_needle
from edge.fit.needle.learning.learner import NeedleLearner
from edge.fit.needle.lineage import renumbered


class NeedleFitter:
    name = NeedleModel.kind
    longest_s = math.inf
    learner = NeedleLearner
    prepare = staticmethod(signal.prepare)
    filtered = staticmethod(signal.filtered)

    def takes(self, recording: Recording) -> bool:
        return not recording.is_grid

    def calibrate(self, recording: Recording, fitting: CalibrationOptions) -> NeedleModel:
        if not isinstance(earlier := fitting.earlier, NeedleModel):
            return calibrate_needle(recording, fitting.spikes, fitting.advance)
        return renumbered(calibrate_needle(recording, None, fitting.advance, earlier), earlier)
