import gc

from edge.lab.rig.rig import Rig


def test_while_the_devices_run_no_collection_visits_what_was_loaded_before(workdir, simulation):
    def visited():
        return any(found is loaded for found in gc.get_objects())

    loaded = []
    with Rig(workdir, simulation.recording):
        assert not visited()
    assert visited()
