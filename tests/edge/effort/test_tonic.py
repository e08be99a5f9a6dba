from edge.effort.tonic import TonicUnits


def test_only_a_few_steady_units_become_the_rest_level_and_only_when_allowed(model):
    first = model.driving_ids[:1]

    def tonic(rest, units, seconds, allowed=True):
        for _ in range(8 * seconds):
            rest.advance(list(units), 0.125, allowed)
        return rest.tonic

    assert not tonic(TonicUnits(model), model.driving_ids, 9) and not tonic(
        TonicUnits(model), first, 9, False
    )
    rest = TonicUnits(model)
    assert not tonic(rest, first, 2) and tonic(rest, first, 1) == set(first)
    assert tonic(rest, model.driving_ids, 9) == set(first) and not tonic(rest, (), 3)


def test_what_moved_the_hand_before_a_stop_is_no_evidence_of_rest(model):
    rest, first = TonicUnits(model), list(model.driving_ids[:1])
    learned = [rest.advance(first, 0.125, may_learn=step >= 44) for step in range(80)]
    assert 3 <= (learned.index(True) - 44) * 0.125 <= 4
