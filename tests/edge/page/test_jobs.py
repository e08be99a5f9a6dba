from unittest.mock import Mock

from edge.lab.rig.rig import Rig
from edge.page.jobs import MAX_JOBS, JobQueue
from edge.page.signal_buffer import SignalBuffer
from edge.page.web.routes import handler
from edge.runtime.setup import Setup


def test_a_full_queue_refuses_requests_but_never_a_stop(workdir, simulation):
    (rig := Rig(workdir, simulation.recording)).configure()
    setup, statuses = Setup(rig.config_path, may_lack_model=False), []
    handle = handler(JobQueue(setup, service := Mock(), SignalBuffer(setup.config, 1)))
    for route in ["GET /settings"] * (MAX_JOBS + 2) + ["POST /stop"]:
        handle(route, {}, lambda status, _: statuses.append(status))
    assert statuses == [503, 503, 200] and service.hold.called
