"""Amplitudes, as a `Fitter`. No recording alone chooses it, since it needs prompts."""

import math

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.decode.amplitude.decoder import BandFilters
from edge.decode.amplitude.model import AmplitudeModel
from edge.fit.amplitude.calibration import calibrate_amplitudes, usable_samples
from edge.fit.kind import CalibrationOptions, Prepared
from edge.fit.suitability import check_channels


class AmplitudeFitter:
    name = AmplitudeModel.kind
    longest_s = math.inf
    learner = None

    def calibrate(self, recording: Recording, fitting: CalibrationOptions) -> AmplitudeModel:
        if fitting.resting is None or fitting.spikes is not None:
            raise InputError(
                "amplitudes are fitted to prompts alone; give --prompts, and no --spikes"
            )
        return calibrate_amplitudes(recording, fitting.resting)

    def prepare(self, recording: Recording, model: AmplitudeModel) -> Prepared:
        check_channels(recording, model)
        if recording.physical != model.physical:
            raise InputError(
                f"only one of {recording.name} and the model has a physical unit, so their amplitudes "
                "cannot be compared; give both the same --unit"
            )
        samples, gaps_s = usable_samples(recording)
        return Prepared(samples, recording.rate_hz, gaps_s)

    def filtered(
        self, recording: Recording, model: AmplitudeModel
    ) -> tuple[NDArray[np.float32], float]:
        samples = usable_samples(recording)[0]
        column = samples[:, [int(samples[:200000].std(axis=0).argmax())]]
        whole_band = BandFilters(model.edges_hz[[0, -1]], recording.rate_hz, 1)
        return whole_band.apply(column)[0, :, 0].astype(np.float32), recording.rate_hz


FITTER = AmplitudeFitter()
