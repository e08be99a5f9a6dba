"""The table of fitters, one for each kind of electrode."""

from typing import Any

from edge.base.recording import Recording
from edge.decode.model import AnyModel
from edge.fit.amplitude.fitter import AmplitudeFitter
from edge.fit.grid.fitter import GridFitter
from edge.fit.kind import Fitter
from edge.fit.needle.fitter import NeedleFitter

# A recording goes to the first that takes it.
_ROWS: tuple[Fitter[Any], ...] = (GridFitter(), NeedleFitter(), AmplitudeFitter())
FITTERS = {fitter.name: fitter for fitter in _ROWS}


def fitter_of(model: AnyModel) -> Fitter[Any]:
    return FITTERS[model.kind]


def fitter_for(recording: Recording) -> Fitter[Any]:
    return next(fitter for fitter in _ROWS if fitter.takes(recording))
