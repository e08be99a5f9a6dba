import pytest

from tests.edge.stepped import Bench


@pytest.fixture
def bench(workdir, simulation, model):
    return lambda *args, **options: Bench(workdir, simulation.recording, [model], *args, **options)
