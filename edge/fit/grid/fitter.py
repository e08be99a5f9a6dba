"""Surface grids, as a `Fitter`."""

from edge.base.recording import Recording
from edge.decode.grid.model import GridModel
from edge.fit.grid import signal
from edge.fit.grid.calibration import MAX_DURATION_S, calibrate_grid
from edge.fit.kind import CalibrationOptions


class GridFitter:
    name = GridModel.kind
    longest_s = float(MAX_DURATION_S)
    learner = None  # its decoder updates its own vectors
    prepare = staticmethod(signal.prepare)
    filtered = staticmethod(signal.filtered)

    def calibrate(self, recording: Recording, fitting: CalibrationOptions) -> GridModel:
        return calibrate_grid(recording, fitting.spikes, fitting.mains_hz, fitting.advance)


FITTER = GridFitter()
