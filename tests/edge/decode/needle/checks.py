from edge.lab.scoring import score


def assert_accurate(found, reference, at_least=95, **span):
    result = score(found, reference, **span)
    assert min(result.sensitivity, result.predictivity) >= at_least
    return result
