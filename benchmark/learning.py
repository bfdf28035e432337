"""Experiments on the learner, under laws whose moments are known."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.sets import to_unit
from drmpc_ros.config.loading import load_config
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.sdp.back_offs import SdpBackOffs
from drmpc_ros.simulation.closed_loop import simulate
from drmpc_ros.simulation.run import Run


@dataclass(frozen=True)
class Law:
    """A law on [−1, 1] with known moments. `draw` takes a generator and a count."""

    mean: float
    deviation: float
    draw: Callable[[np.random.Generator, int], Array]

    def samples(self, seed: int, count: int) -> Array:
        """Return `count` disturbances, one per row."""
        return self.draw(np.random.default_rng(seed), count)[:, None]

    @property
    def moment(self) -> Array:
        """E[zz'], for a radius of 1."""
        factors = to_unit(np.ones(1))
        plain = [[self.mean**2 + self.deviation**2, self.mean], [self.mean, 1.0]]
        return np.outer(factors, factors) * plain


# The two-point law is near the worst case at level 0.2. Its low value has probability 0.17, and
# lies 2.2 deviations down, where the back-off tends to 2.
LAWS = {
    "Gaussian": Law(0.05, 0.1, lambda rng, count: rng.normal(0.05, 0.1, count)),
    "Uniform": Law(0.0, 0.5 / 3**0.5, lambda rng, count: rng.uniform(-0.5, 0.5, count)),
    "Two-point": Law(
        0.0,
        0.8 * (0.17 * 0.83) ** 0.5,
        lambda rng, count: 0.8 * (0.17 - (rng.random(count) < 0.17)),
    ),
}


def learned_back_off(seed: int, count: int, bound: str = "bernstein") -> float:
    """Return the first example's back-off after `count` of its samples.

    The last 5,000 are learned one by one, under the nesting rule, and any before them at once.
    """
    config = load_config("paper_offline")
    learner = Learner(config.problem.radius, bound)
    samples = config.plant.noise_std * np.random.default_rng(seed).normal(size=(count, 2))
    learner.load(samples[:-5_000])
    for sample in samples[-5_000:]:
        learner.observe(sample)
    return SdpBackOffs(config.problem).under(learner.accepted)["ceiling"]


def ever_missed(name: str, seed: int, count: int) -> bool:
    """Whether the law's true moment lies outside the accepted set at any step of one stream."""
    law, learner, sets = LAWS[name], Learner(1.0), []
    for sample in law.samples(seed, count):
        learner.observe(sample)
        sets.append(learner.accepted)
    truth = law.moment
    gaps = [(each.upper - truth, truth - each.lower) for each in set(sets)]
    return bool(np.linalg.eigvalsh(np.array(gaps)).min() < 0)


def floor_run(name: str, earlier: int, steps: int) -> Run:
    """Run the second example under a law, learning on from `earlier` samples of it."""
    learner = Learner(1.0)
    learner.load(LAWS[name].samples(1, earlier))
    noise = iter(LAWS[name].samples(2, steps))
    return simulate(load_config("paper_online"), steps, noise=noise, learner=learner)


def alarm_delay(seed: int, before: int, factor: float, shift: float) -> float:
    """Return how many samples pass until the alarm, or infinity if 1,000 raise none.

    The noise is the first example's for `before` samples. Then its deviation grows by `factor`,
    and the mean of its first channel moves by `shift` deviations.
    """
    rng, learner = np.random.default_rng(seed), Learner([0.15, 0.15])
    for sample in 0.01 * rng.normal(size=(before, 2)):
        learner.observe(sample)
    changed = 0.01 * (factor * rng.normal(size=(1_000, 2)) + [shift, 0.0])
    return next((t for t, sample in enumerate(changed, 1) if learner.observe(sample)), np.inf)


def false_alarms(name: str, count: int) -> int:
    """Return the number of alarms in `count` samples of a law that never changes."""
    learner = Learner(1.0)
    return sum(learner.observe(sample) for sample in LAWS[name].samples(3, count))


if __name__ == "__main__":
    from benchmark.__main__ import main

    main(["learner", *(["replays", "--data", *sys.argv[1:]] if sys.argv[1:] else [])])
