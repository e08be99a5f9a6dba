import errno
import os
import socket
from unittest.mock import Mock

import pytest

from edge.base.errors import InputError
from edge.base.faults import Fault
from edge.lab.rig.rig import Rig
from edge.page.stop_button import StopButton
from edge.page.web.access import keep_secret
from edge.runtime.stop_marks import stored_holds


@pytest.fixture
def config(workdir, simulation, monkeypatch):
    (workdir / "run").mkdir()
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(workdir / "run"))
    return Rig(workdir, simulation.recording).configure()


def read_only(monkeypatch, *folders):
    def guarded(real):
        def call(path, *arguments, **options):
            if os.path.dirname(path) in map(str, folders) and not os.path.isdir(path):
                raise OSError(errno.EROFS, "Read-only file system")
            return real(path, *arguments, **options)

        return call

    for name in ("open", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


def test_a_stop_needs_no_free_block(config):
    (button := StopButton(config, Mock())).press()
    assert not button.warning and config.own_file("stopped").stat().st_size == 0
    assert Fault.STOPPED in stored_holds(config)


@pytest.mark.parametrize(("n_folders", "outlasts"), [(1, "reboot"), (2, "restart")])
def test_on_a_read_only_disk_it_stops_and_says_how_long(
    config, workdir, monkeypatch, n_folders, outlasts
):
    read_only(monkeypatch, *[workdir, workdir / "run"][:n_folders])
    (button := StopButton(config, service := Mock())).press()
    service.hold.assert_called_with(Fault.STOPPED, True)
    assert f"will not outlast a {outlasts}" in button.warning
    assert bool(stored_holds(config)) == (n_folders == 1)
    button.releaser()()
    assert not stored_holds(config) and not button.warning


def test_a_later_press_outweighs_a_release_and_a_stuck_mark_does_not(config, workdir, monkeypatch):
    release = (button := StopButton(config, service := Mock())).releaser()
    button.press()
    release()
    service.hold.assert_called_with(Fault.STOPPED, True)
    read_only(monkeypatch, workdir)
    button.releaser()()
    service.hold.assert_called_with(Fault.STOPPED, False)
    assert "next start will find the stop down" in button.warning


def test_a_good_secret_outlasts_a_disk_that_cannot_be_written(workdir, monkeypatch):
    path = workdir / "model.secret"
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        secret = keep_secret(path, one)
        read_only(monkeypatch, workdir)
        assert keep_secret(path, one) == keep_secret(path, two) == secret
        path.chmod(0o644)
        with pytest.raises(InputError):
            keep_secret(path, one)
