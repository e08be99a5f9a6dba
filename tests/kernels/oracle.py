"""The default filter, slowly: every scenario is listed and scored from the equations.

It shares no code with the kernel. A scenario is a set of (sample, unit, phase), where a
phase of 2 or 3 is a start one sample late.
"""

import itertools

import numpy as np

REFRACTORY, DERECRUITMENT, TICK, PHASES, RATE_HZ = 100, 2000, 8, 2, 5000


def law(source, elapsed, tuning):
    """(hazard, regularity factor), held over a tick that starts `elapsed` after a discharge."""
    if elapsed < REFRACTORY:
        return 0.0, 1.0
    if elapsed >= DERECRUITMENT:
        return tuning.recruitment_hz / RATE_HZ, 1.0
    scale = source.t0_s * RATE_HZ - REFRACTORY

    def weibull(wait):
        return np.exp(-((wait / scale) ** source.beta))

    def mixed(wait):
        return (1 - tuning.broad_share) * weibull(wait) + tuning.broad_share * np.exp(-wait / scale)

    def density(survival, wait):
        return (survival(wait - 1e-3) - survival(wait + 1e-3)) / 2e-3

    wait = elapsed - REFRACTORY + TICK / 2
    regularity = 1 - density(weibull, wait) / (2 * density(weibull, scale))
    return density(mixed, wait) / mixed(wait), max(regularity, 0.5)


def columns(values):
    return np.reshape(values, (len(values), -1)).astype(float)


def gate_is_open(fine, source, sample, tuning):
    sizes = np.abs(columns(source.template))
    for contact, size in enumerate(sizes.T):
        needed = tuning.second_gate_share * size.max() * (size.max() >= tuning.gated_peak)
        if size.max() == sizes.max():
            needed = max(tuning.gate_sigma, tuning.gate_share * size.max())
        peak_at = PHASES * (sample + size.argmax() // PHASES)
        near = columns(fine)[max(peak_at - 2 * PHASES, 0) : peak_at + 2 * PHASES + 1, contact]
        if near.any() and np.abs(near).max() < needed:  # a dead contact has no say
            return False
    return True


def log_student(residual, variance, dof):
    return -0.5 * np.log(variance) - (dof + 1) / 2 * np.log1p(residual**2 / (dof * variance))


def log_posterior(scenario, fine, sources, renewal, n_samples, tuning):
    tallest = max(np.abs(source.template).max() for source in sources)
    onsets = {unit: sample for sample, unit, _ in scenario}
    total = 0.0
    for n in range(n_samples):
        for unit in range(len(sources)):
            hazard = renewal[unit][n][0]
            if n == onsets.get(unit):
                total += np.log(hazard / PHASES)
            elif n < onsets.get(unit, np.inf):
                total -= hazard
        alive = columns(fine).any(axis=0)
        residual, variance, steps = columns(fine)[PHASES * n], np.ones(len(alive)), []
        fit = log_student(residual, variance, tuning.dof)[alive].sum()
        for onset, unit, phase in sorted(scenario):
            shape = np.pad(columns(sources[unit].template), ((1, 1), (0, 0)))
            at = 1 + PHASES * (n - onset) + phase
            if n < onset or at >= len(shape) - 1:
                continue
            slope = (shape[at + 1] - shape[at - 1]) / 2 * PHASES
            residual = residual - shape[at]
            variance += (tuning.amplitude_jitter * shape[at]) ** 2 + (
                tuning.timing_jitter * slope
            ) ** 2
            without, fit = fit, log_student(residual, variance, tuning.dof)[alive].sum()
            attenuation = max(
                1 - ((at - 1) // PHASES / round(tallest / np.abs(shape).max())) ** 3, 0
            )
            steps.append(
                (onset, abs(fit - without) * len(steps) * renewal[unit][n][1] * attenuation)
            )
        under_way = [cost for onset, cost in steps if onset < n]
        starting = [cost for onset, cost in steps if onset == n]
        total += fit - tuning.penalty_weight * sum(under_way[-1:] + starting)  # the newest pays
    return total


def all_scenarios(fine, sources, elapsed, n_samples, tuning):
    """{scenario: log-posterior below the best}, over a span shorter than the refractory period."""
    renewal = [
        [law(source, since + n // TICK * TICK, tuning) for n in range(n_samples)]
        for source, since in zip(sources, elapsed, strict=True)
    ]
    choices = [
        [None]
        + [
            (n, unit, phase)
            for n in range(n_samples)
            if renewal[unit][n][0] > 0 and gate_is_open(fine, source, n, tuning)
            for phase in range(PHASES * (1 + tuning.late_starts))
        ]
        for unit, source in enumerate(sources)
    ]
    scores = {}
    for choice in itertools.product(*choices):
        scenario = frozenset(event for event in choice if event)
        on_time = {sample for sample, _, phase in scenario if phase < PHASES}
        apart = len({sample for sample, _, _ in scenario}) == len(scenario)
        if apart and all(sample - 1 in on_time for sample, _, phase in scenario if phase >= PHASES):
            scores[scenario] = log_posterior(scenario, fine, sources, renewal, n_samples, tuning)
    best = max(scores.values())
    return {scenario: score - best for scenario, score in scores.items()}
