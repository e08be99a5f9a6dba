"""Nothing that a fitting or a search hears may change the model in use."""

from unittest.mock import Mock

import pytest

from edge.lab.rig.rig import Rig
from edge.page import fitting, search
from edge.page.signal_buffer import SignalBuffer
from edge.runtime.setup import Setup


@pytest.mark.parametrize("kind", ["fit", "search"])
def test_a_task_runs_without_a_learner_and_ends_with_a_new_decoder(
    workdir, simulation, monkeypatch, kind
):
    (rig := Rig(workdir, simulation.recording)).configure()
    setup, service = Setup(rig.config_path, may_lack_model=False), Mock()
    service.pipeline.models, buffer = setup.models, SignalBuffer(setup.config, 1)
    for module in (fitting, search):
        monkeypatch.setattr(module, "CalibrationClient", Mock())
    if kind == "fit":
        task = fitting.Fitting(setup, service, buffer, {"close": "close"}, {})
    else:
        task = search.Search(setup, service, buffer, False)
        setup.tune(service, {"learn": False})
        setup.tune(service, {"learn": True})
    assert {call.args[0].learn for call in service.install.call_args_list} == {False}
    before = setup.models
    task.end("it was ended on the page")
    config, models, _ = service.install.call_args.args
    assert config.learn and models is before
