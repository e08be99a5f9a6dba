import re

import numba
import numpy as np
import pytest

from kernels.beam import cpu, layout
from kernels.beam.cpu import CpuFilter
from kernels.beam.selftest import builtin_signal, builtin_sources, run_trial
from kernels.beam.setup import Source, Tuning
from kernels.maths import fast_exp, fast_log
from kernels.weibull import fit_weibull
from kernels.whole import decode_whole

SOURCES = builtin_sources()


def train(source, onsets, n, gains=None):
    signal = np.random.default_rng(0).normal(0, 1, n).astype(np.float32)
    for k, onset in enumerate(onsets):
        signal[onset : onset + len(source.template)] += source.template * (
            1 if gains is None else gains[k]
        )
    return signal


def test_fast_functions_keep_their_stated_error():
    for x in np.geomspace(1e-20, 1e30, 3000, dtype=np.float32):
        assert fast_log(x) == pytest.approx(np.log(float(x)), abs=1.1e-4)
    for x in np.linspace(-60, 60, 3000, dtype=np.float32):
        assert fast_exp(x) == pytest.approx(np.exp(float(x)), rel=3e-5)


@pytest.mark.long
def test_the_kernel_is_single_precision_vectorised_and_free_of_allocation():
    assert cpu._decode.targetoptions["nogil"]
    fresh = numba.njit(fastmath=True, _nrt=False, error_model="numpy")(cpu._decode.py_func)
    bank = CpuFilter([SOURCES])
    fresh(bank.channels, bank.ports, 1, 8)
    code = fresh.inspect_llvm(fresh.signatures[0])
    assert re.search(r"fdiv [a-z ]*<\d+ x float>", code)
    assert not re.search(r"\bdouble\b|NRT_MemInfo_alloc|llvm\.x86", code)


@pytest.mark.parametrize("n_path", [1, 2, 8, 100, 1024])
def test_the_beam_keeps_to_its_width(n_path):
    bank, signal, widest = CpuFilter([SOURCES]), builtin_signal(300), 0
    for tick in signal.reshape(-1, layout.FINE_TICK):
        bank.ports["fine"][0, : len(tick)] = tick
        bank.decode(1, n_path)
        widest = max(widest, bank.channels["beam"]["count"][0])
    assert min(n_path, 50) // 2 <= widest <= n_path


def test_a_unit_is_recruited_again_after_a_pause():
    onsets = [*range(500, 12000, 1000), *range(40001, 50000, 1000)]
    bank = CpuFilter([SOURCES[3:4]])
    found, _ = decode_whole(bank, train(SOURCES[3], onsets, 52000), 32)
    assert found.tolist() == onsets


def test_no_unit_fires_within_its_refractory_period():
    found, _ = decode_whole(
        CpuFilter([SOURCES[5:6]]), train(SOURCES[5], range(100, 9000, 130), 9200), 64
    )
    assert len(found) > 20 and np.diff(found).min() >= layout.REFRACTORY * layout.PHASES - 1


def test_noise_opens_no_gate():
    bank = CpuFilter([SOURCES[2:]])
    found, _ = decode_whole(bank, train(SOURCES[0], [], 50000), 64)
    assert len(found) == 0 and not bank.channels["history"]["cursor"].any()


def test_templates_follow_a_drift():
    onsets, source = range(500, 300000, 1000), SOURCES[6]
    signal = train(source, onsets, 300500, np.linspace(1, 1.3, len(onsets)))
    bank = CpuFilter([[source]])
    assert len(decode_whole(bank, signal, 32)[0]) == len(onsets)
    learned = bank.channels[0].templates.value[layout.ROW : layout.ROW + len(source.template), 0]
    assert learned @ source.template / (source.template @ source.template) == pytest.approx(
        1.27, abs=0.05
    )


@pytest.mark.parametrize(("t0", "beta"), [(400, 3), (600, 5), (300, 7)])
def test_the_regression_estimator_recovers_a_known_law(t0, beta):
    intervals = 100 + (t0 - 100) * np.random.default_rng(0).weibull(beta, 2000)
    spoiled = np.append(intervals, intervals[:80] + intervals[80:160])  # missed discharges
    found_t0, found_beta = fit_weibull(np.sort(spoiled).astype(np.float32), np.float32(1))
    assert found_t0 == pytest.approx(t0, rel=0.03) and found_beta == pytest.approx(beta, rel=0.15)


def test_merging_leaves_no_two_paths_with_the_same_waveforms_in_flight():
    def twins(tuning):
        bank, count = CpuFilter([SOURCES], tuning), 0
        for tick in builtin_signal(100).reshape(-1, layout.FINE_TICK):
            bank.ports["fine"][0, : len(tick)] = tick
            bank.decode(1, 128)
            beam = bank.channels[0].beam
            count += beam.count - len(set(beam.active[: beam.count]))
        return count

    assert twins(Tuning()) == 0 < twins(Tuning(merge=False))


@pytest.mark.parametrize("first", [2**30 - 800, 2**31 - 800, 2**32 - 800])
def test_counters_cross_the_limits_of_32_bits(first):
    signal = builtin_signal(2000)
    plain = run_trial(CpuFilter([SOURCES]), signal, 100, 64).discharges
    late = run_trial(CpuFilter([SOURCES], first_sample=first), signal, 100, 64).discharges
    assert len(plain) > 200
    assert {(c, unit, onset - first * layout.PHASES) for c, unit, onset in late} == plain


def test_a_group_follows_seven_waveforms_in_flight():
    rng, onsets = np.random.default_rng(0), np.arange(400, 428, 4)
    sources = [Source(rng.normal(0, 12, (36, 4)).astype("f4"), 0.1, 3.0) for _ in onsets]
    signal = rng.normal(0, 1, (1000, 4)).astype("f4")
    for onset, source in zip(onsets, sources, strict=True):
        signal[onset : onset + 36] += source.template
    found, units = decode_whole(
        CpuFilter([sources], Tuning(timing_jitter=0.02, beam_nats=25)), signal, 256
    )
    assert found.tolist() == onsets.tolist() and units.tolist() == list(range(7))


def test_a_group_tells_128_units_apart():
    rng, order = np.random.default_rng(0), np.tile(np.arange(128), 3)
    sizes = np.tile(np.maximum(20 * np.eye(4), 1), (32, 1))  # each is large on one contact
    sources = [Source(rng.normal(0, size, (16, 4)).astype("f4"), 0.25, 3.0) for size in sizes]
    signal = rng.normal(0, 1, (40 * len(order) + 200, 4)).astype("f4")
    for k, unit in enumerate(order):
        signal[100 + 40 * k :][:16] += sources[unit].template
    units = decode_whole(CpuFilter([sources], Tuning(timing_jitter=0.05)), signal, 192)[1]
    assert units.tolist() == order.tolist()
