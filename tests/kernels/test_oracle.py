from dataclasses import replace

import numpy as np
import pytest

from kernels.beam import layout
from kernels.beam.cpu import CpuFilter
from kernels.beam.setup import Source, Tuning
from tests.kernels import oracle

UNPRUNED = Tuning(beam_nats=1e4, merge=False, commit_lag=layout.MAX_LAG)
UNGATED = replace(UNPRUNED, gate_sigma=0, gate_share=0, gated_peak=1e9)


def kernel_scenarios(fine, sources, elapsed, n_samples, tuning):
    bank = CpuFilter([sources], tuning)
    ch, lead_in = bank.channels[0], layout.LOOKAHEAD * layout.PHASES
    ch.renewal.last_onset[:] = 0  # refractory while the look-ahead fills
    for part in (fine[:lead_in], fine[lead_in : lead_in + n_samples * layout.PHASES]):
        bank.ports["fine"][0, : part.size] = part.ravel()
        bank.decode(len(part) // layout.FINE_TICK, layout.MAX_PATHS)
        if ch.now == 0:
            ch.renewal.last_onset[: len(sources)] = -np.array(elapsed)
    scores = {}
    for node, score in zip(ch.beam.tip[: ch.beam.count], ch.beam.score, strict=False):
        events = []
        while node >= 0:
            sample, slot = divmod(int(node), layout.MAX_PATHS)
            row, phase = divmod(int(ch.history.cursor[sample, slot]), layout.ROW)
            events.append((sample, row - 1, phase))
            node = ch.history.parent[sample, slot]
        scores[frozenset(events)] = float(score)
    return scores


def source(rng, peak, length, t0_s=0.09):
    template = rng.uniform(-0.7, 0.7, length) * peak
    template[4] = peak
    return Source(template.astype(np.float32), t0_s, rng.uniform(2, 6))


def assert_same(fine, sources, elapsed, n_samples, tuning):
    fine = fine.astype(np.float32)
    expected = oracle.all_scenarios(fine, sources, elapsed, n_samples, tuning)
    found = kernel_scenarios(fine, sources, elapsed, n_samples, tuning)
    assert len(expected) > 100 and found.keys() == expected.keys()
    assert [found[s] for s in expected] == pytest.approx(list(expected.values()), abs=0.02)
    return max(found, key=found.get)


@pytest.mark.parametrize("elapsed", [(420, 95), (2500, 97), (1995, 92), (900, 99), (130, 93)])
def test_two_units_score_every_scenario_as_the_oracle_does(elapsed):
    """Mid-law, derecruited, about to be, after a missed discharge, and early."""
    rng = np.random.default_rng(elapsed[0])
    sources = [source(rng, 40, 19), source(rng, 11, 12)]
    fine = rng.normal(0, 1, 80)
    fine[11:30] += sources[0].template
    fine[18:30] += sources[1].template
    assert (6, 0, 1) in assert_same(fine, sources, elapsed, 16, UNGATED)


@pytest.mark.parametrize("seed", range(3))
def test_three_layers_behind_the_gate(seed):
    rng = np.random.default_rng(seed)
    sources = [source(rng, peak, 21) for peak in (30, 9, 5)]
    fine = rng.normal(0, 0.7, 96)
    fine[16] = 25
    assert_same(fine, sources, (400, 460, 300), 24, replace(UNPRUNED, late_starts=False))  # to fit


def test_the_penalty_matters_to_the_comparison():
    rng = np.random.default_rng(0)
    case = (
        rng.normal(0, 9, 80).astype("f4"),
        [source(rng, 40, 19), source(rng, 11, 12)],
        (420, 95),
        16,
    )
    penalised = kernel_scenarios(*case, UNGATED)
    plain = oracle.all_scenarios(*case, replace(UNGATED, penalty_weight=0))
    assert max(abs(penalised[s] - plain[s]) for s in plain) > 0.5


@pytest.mark.parametrize("dead", [(), (2,), (0, 3)])
@pytest.mark.parametrize("seed", range(2))
def test_four_contacts_score_every_scenario_as_the_oracle_does(seed, dead):
    """The two units fire together, so the second must start late."""
    rng, sources = np.random.default_rng(seed), []
    for peaks in ((12, 30, 7, 2), (3, 16, 9, 6)):
        template = np.stack([source(rng, peak, 7).template * 0.2 for peak in peaks], axis=1)
        template[4] = peaks
        sources.append(Source(template, 0.09, 4.0))
    fine = rng.normal(0, 0.5, (96, 4))
    fine[16:23] += sources[0].template + sources[1].template
    fine[:, list(dead)] = 0
    best = assert_same(fine, sources, (420, 450), 24, UNPRUNED)
    assert {2 * sample - phase for sample, _, phase in best} == {16} and len(best) == 2
