import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.base.faults import HOLDS, Fault
from edge.control.safety import Safety, State

BREAKDOWNS = [fault for fault in Fault if fault not in (*HOLDS, Fault.CONNECTING)]


@given(
    st.lists(
        st.tuples(
            st.integers(1, 400),
            st.sampled_from([None] * 40 + BREAKDOWNS),
            st.sampled_from([True] * 4 + [False]),
        ),
        max_size=60,
    )
)
def test_the_hand_is_armed_exactly_after_half_a_second_of_faultless_rest(steps):
    safety, now_ms, since_fault = Safety(), 0, []
    for elapsed_ms, fault, resting in steps:
        now_ms += elapsed_ms
        since_fault = [] if fault else [*since_fault, (now_ms, resting)]
        rested = any(
            since_fault[b][0] - since_fault[a][0] >= 512
            and all(r for _, r in since_fault[a : b + 1])
            for b in range(len(since_fault))
            for a in range(b)
        )
        state = safety.step(now_ms / 1024, {fault: ""} if fault else {}, resting)
        assert state is (State.FAULT if fault else State.ARMED if rested else State.WAITING)


@pytest.mark.parametrize("fault", BREAKDOWNS)
def test_every_fault_disarms_and_says_why(fault):
    safety = Safety()
    assert [safety.step(t, {}, True) for t in (0, 0.5)] == [State.WAITING, State.ARMED]
    assert safety.step(1, {fault: "detail"}, True) is State.FAULT and "(detail); " in safety.reason
    assert [safety.step(t, {}, r) for t, r in ((2, False), (9, False), (9.1, True))] == [
        State.WAITING
    ] * 3


@pytest.mark.parametrize("hold", HOLDS)
def test_after_a_hold_only_rest_arms_the_hand(hold):
    safety = Safety()
    assert [safety.step(t, {}, True) for t in (0, 0.5)] == [State.WAITING, State.ARMED]
    assert safety.step(0.6, {hold: ""}, True) is State.WAITING and safety.reason == hold.value
    assert {safety.step(t, {}, False, True) for t in (0.7, 1, 1.3, 2)} == {State.WAITING}


def test_carrying_on_is_believed_only_from_signal_heard_since_the_fault():
    safety = Safety()
    assert [safety.step(t, {}, True) for t in (0, 0.5)] == [State.WAITING, State.ARMED]
    safety.step(0.6, {Fault.NOISE: ""}, False, True)
    states = [safety.step(t, {}, False, True, heard_s=h) for t, h in ((0.9, 0.2), (1, 0.27))]
    assert states == [State.WAITING, State.ARMED]
