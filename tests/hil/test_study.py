"""A whole study, as docs/study.md describes it, with simulated wearers and no hand."""

import json
from contextlib import ExitStack

import pytest

from edge.lab.rig.follower import Follower
from edge.lab.rig.rig import Rig
from tests.hil.browsing import Client, inspect, watched_by
from tests.hil.conftest import Running, command
from tests.hil.test_pages import drawn
from tests.support import validate_bids

pytestmark = [pytest.mark.emulated, pytest.mark.long]

CONDITIONS = {"discharges": "intramuscular", "amplitudes": "amplitude"}


def fit(client, **options):
    ticket = client("/fit", {"functions": ["close"], "hold_s": 4, **options})["ticket"]
    client.attend(ticket, "trial")
    client("/keep", {"ticket": ticket})


def take_part(client, code):
    fit_options = iter([{}, {"again": True, "amplitudes": True}])
    for session in "12":
        for condition, kind in CONDITIONS.items():
            client("/label", {"participant": code, "session": session, "condition": condition})
            if session == "1":
                fit(client, **next(fit_options))
            else:
                (earlier, *_) = (m for m in client("/models")["models"][1:] if m["kind"] == kind)
                client("/restore", {"number": earlier["number"]})
            client.attend(
                client("/practice", {"attempts": 1, "seed": int(session)})["ticket"], "over"
            )
            assert client("/practice")["results"][-1]["kind"] == kind


@pytest.mark.timeout(1200)
def test_three_participants_two_sessions_and_two_conditions(browser, tmp_path, exits):
    wearers = {f"p0{k}": Follower(1, 1, 1 + k, playful=False) for k in (1, 2, 3)}
    rig = exits.enter_context(Rig(tmp_path, wearers["p01"].sample(), hand="none"))
    rig.configure({"recorder": {"directory": "flight"}})
    service = Running(rig, exits, "--web", "0")
    service.expect(lambda: "live page" in service.log)
    client = Client(json.loads(command("link", "-c", rig.config_path, "--json").stdout)["link"])
    for code, wearer in wearers.items():
        with ExitStack() as visit:
            rig.worn_by(wearer)
            watched_by(wearer, client, visit)
            take_part(client, code)
    service.process.terminate()
    assert service.process.wait(60) == 0

    done = command("report", rig.config_path, "-o", tmp_path / "study.html", "--json")
    rows = json.loads(done.stdout)["results"]
    assert [(r["participant"], r["condition"], r["sessions"], r["attempts"]) for r in rows] == [
        (code, condition, 2, 2) for code in wearers for condition in sorted(CONDITIONS)
    ]
    assert sum(row["completion_rate"] for row in rows) >= 3
    browser.get((tmp_path / "study.html").as_uri())
    assert drawn(browser, "completion_rate") >= 6
    inspect(browser, "study", "throughput")
    assert command("export", rig.config_path, "-o", tmp_path / "bids").returncode == 0
    assert len(list(tmp_path.glob("bids/sub-p0?/ses-?/emg/*task-use_acq-*_run-1_emg.edf"))) == 12
    validate_bids(tmp_path / "bids")
