import os
import signal
import textwrap
from contextlib import closing

import pytest

from edge.base.children import MOST_FAILED_STARTS, Child, ChildError, Role, Supervisor


@pytest.fixture
def role(tmp_path, monkeypatch):
    """Makes a role whose child runs `first`, and then `body` with its pipe."""

    def make(body, first=""):
        (tmp_path / "own_child.py").write_text(
            f"import os, signal, time\n{first}\nfrom edge.base.children import serve_parent\n"
            f"def serve(pipe):\n{textwrap.indent(body, ' ')}\nserve_parent(serve)\n"
        )
        return Role("own_child", "low", frozen_s=0.3, most_cpu_s=0.5)

    monkeypatch.syspath_prepend(tmp_path)
    return make


@pytest.mark.parametrize(
    ("body", "why"),
    [
        ("os.kill(os.getpid(), signal.SIGSTOP)", "frozen"),
        ("time.sleep(1000)", "frozen"),
        ("while True: pass", "computed without an answer"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "signal 9"),
        ("open('/no/such/file')", "status 1: FileNotFoundError"),
    ],
)
def test_whoever_waits_for_a_child_learns_why_it_ended(role, body, why):
    with closing(Child(role(body))) as child, pytest.raises(ChildError, match=why):
        child.receive()
    assert not child.failed_at_start


def test_a_send_to_a_frozen_child_ends_too_but_an_idle_child_is_left_alone(role):
    body = "pipe.send(os.getpid())\nwhile True: pipe.send(len(pipe.recv_bytes()))"
    with closing(Child(role(body))) as child:
        pid = child.receive()
        child._watcher.join(1)
        child.send_bytes(memoryview(b"abc"))
        assert child.receive() == 3
        os.kill(pid, signal.SIGSTOP)
        with pytest.raises(ChildError, match="frozen"):
            child.send_bytes(memoryview(bytes(1 << 24)))


def test_a_child_that_dies_at_import_is_named_and_given_up(role):
    supervisor = Supervisor(role("pass", "import absent_library"))
    for _ in range(MOST_FAILED_STARTS):
        assert not supervisor.given_up
        with pytest.raises(ChildError, match="No module named 'absent_library'"):
            supervisor.start().receive()
    assert supervisor.given_up
