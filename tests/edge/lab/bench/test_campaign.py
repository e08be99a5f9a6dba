import pytest

from edge.control import grip, intent
from edge.effort.quality import SiteQuality
from edge.lab.bench.campaign import injected_faults, run
from edge.lab.bench.campaign.run import FAILURES, campaign
from edge.runtime import hand_loop
from firmware_bridge.hand import HANDS, USUAL_HAND
from tests.support import slow


@pytest.mark.parametrize(("n", "n_stops", "n_timed"), [(16, 3, 2), slow(60, 25, 4)])
def test_a_short_campaign_drops_and_crushes_nothing(myoedge, n, n_stops, n_timed):
    rows = myoedge("bench", "--campaign", n, "--seed", 1, "--json").json["results"]
    assert len(rows) == 4 and sum(row["stops"] for row in rows) > n_stops
    for row in rows:
        assert not row["failed"] and not any(row[name] for name in FAILURES)
        assert row["worst_stop_ms"] <= 100
    # Only an opening with no fault near is timed, and a mode's few episodes may have none.
    medians_ms = [row["median_opening_ms"] for row in rows if row["openings"]]
    assert len(medians_ms) >= n_timed and max(medians_ms) <= 150


@pytest.mark.parametrize("hand", [kind for kind in HANDS if kind != USUAL_HAND])
@pytest.mark.parametrize("n", [3, slow(60)])
def test_so_does_every_other_hand(hand, n):
    assert not any(row["failed"] for row in campaign(n, 1, lambda _: None, hand=hand))


@pytest.mark.parametrize(
    ("owner", "name", "broken", "noticed", "n", "kinds"),
    [
        (intent.HandState, "is_open", lambda *_: True, "dropped", 16, ["silence"]),
        slow(grip.Grip, "_current_limits", lambda *_: [750] * 6, "crushed", 16, ["silence"]),
        (hand_loop, "STALE_S", 0.3, "late_stops", 3, ["decoder hung"]),
        slow(SiteQuality, "assess", lambda *_: [], "late_stops", 4, ["noise"]),
    ],
)
def test_it_notices_a_broken_safeguard(monkeypatch, owner, name, broken, noticed, n, kinds):
    monkeypatch.setattr(injected_faults, "KINDS", {k: injected_faults.KINDS[k] for k in kinds})
    monkeypatch.setattr(owner, name, broken)
    assert sum(row[noticed] for row in campaign(n, 1, lambda _: None))


@pytest.mark.long
def test_workers_give_the_same_counts(monkeypatch):
    monkeypatch.setattr(run, "EPISODES_FOR_EACH_ARM", 8)
    alone, parallel = (campaign(14, 1, lambda _: None, parallel=each) for each in (False, True))
    assert alone == parallel and sum(row["episodes"] for row in alone) == 14
