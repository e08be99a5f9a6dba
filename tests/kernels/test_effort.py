import numpy as np

from edge.effort.estimator import Estimator
from kernels import effort
from tests.edge.effort.test_estimator import blocks, firing, group_of

LEVELS = np.arange(effort.N_LEVELS) * float(effort.LEVEL_STEP)


def oracle(prior, function, units):
    """One function's belief after the next tick, in float64 and with whole matrices."""
    u = {name: units[name].astype(float)[:, None] for name in units.dtype.names}
    fired = u["due"] == 1
    age_s = np.where(fired, u["interval_s"], u["age_s"] + effort.TICK_S)
    gain_hz = (u["usual_hz"] - u["lowest_hz"]) / np.maximum(1 - u["threshold"], effort.LEAST_SPAN)
    rate_hz = np.where(LEVELS < 1, u["usual_hz"] - (1 - LEVELS) * gain_hz, LEVELS * u["usual_hz"])
    rate_hz = np.maximum(rate_hz, u["lowest_hz"])
    phases = (age_s * rate_hz * effort.PHASES_PER_INTERVAL).clip(0, effort.N_PHASES - 1)
    shape = u["stray"] + (1 - u["stray"]) * prior["hazard"][phases.astype(int)]
    hazard_hz = ((LEVELS - u["threshold"]) / u["width"] + 0.5).clip(0, 1) * rate_hz * shape
    hazard_hz = (1 - u["mixed"]) * hazard_hz + u["mixed"] * u["usual_hz"] * LEVELS + u["false_hz"]
    likelihood = np.prod(hazard_hz**fired / (1 + hazard_hz * effort.TICK_S), axis=0)
    belief = prior["switch"].T.astype(float) @ function["belief"]
    for s, (below, own, above) in enumerate(prior["shift"].transpose(0, 2, 1)):
        belief[s] = (np.diag(below[1:], -1) + np.diag(own) + np.diag(above[:-1], 1)) @ belief[s]
    belief[effort.STILL, 0] += belief[: effort.STILL, 0].sum()
    belief[: effort.STILL, 0] = 0
    belief[effort.STILL] += prior["jump"]
    belief *= likelihood ** function["temper"]
    return belief / belief.sum()


def test_every_tick_equals_the_oracle():
    estimator, errors, efforts = Estimator([group_of(11, 9.37, doubtful=[2])], 1), [], []
    tick, estimator._units["mixed"][3] = estimator._tick, 0.4

    def compared():
        expected = oracle(estimator._prior[0], estimator._functions[0], estimator._units)
        tick()
        errors.append(np.abs(estimator._functions["belief"][0] - expected).sum())
        efforts.extend(estimator.efforts)

    estimator._tick = compared
    for found in blocks(firing(range(6), 3, 9, 0.3) + firing(range(6, 11), 1, 9, 1), 4):
        estimator.advance(found, 0.002)
    assert len(errors) == 800 and max(efforts) > 0.8 and efforts[-1] == 0
    # A phase on the edge of the table's bin may round either way.
    assert np.quantile(errors, 0.95) < 1e-5 and max(errors) < 1e-2


def test_the_prior_loses_no_belief():
    prior = Estimator([], 0)._prior[0]
    below, own, above = prior["shift"].transpose(2, 0, 1)
    leaving = own + np.roll(below, -1, axis=1) + np.roll(above, 1, axis=1)
    assert np.allclose(leaving, 1) and np.allclose(prior["switch"].sum(axis=1), 1)
    assert prior["shift"].min() >= 0
