"""The two experiments of the paper's section "Numerical Results", with both bounds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from joblib import delayed

from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.config.loading import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.lifting import memory_of
from drmpc_ros.simulation.closed_loop import closed_loop, make_controller, simulate
from drmpc_ros.simulation.monte_carlo import spread
from drmpc_ros.simulation.noise import make_noise
from drmpc_ros.simulation.plant import make_plant
from drmpc_ros.simulation.run import Run

BOUNDS = ("hoeffding", "bernstein")
OFFLINE_STEPS = 15
# The online experiment's controllers: the bound, the samples at the start, and whether it learns.
ONLINE_CASES = {
    "robust": ("support", 0, False),
    "online": ("hoeffding", 10, True),
    "offline": ("hoeffding", 10_000, False),
    "online_bernstein": ("bernstein", 10, True),
}


@dataclass(frozen=True, eq=False)
class Offline:
    """By bound, `costs` is repeats × counts, and `paths` is repeats × counts × steps × states."""

    counts: tuple[int, ...]
    costs: dict[str, Array]
    paths: dict[str, Array]
    uncertified_runs: int


def offline_experiment(
    config: Config,
    counts: Sequence[int],
    repeats: int,
    jobs: int | None = None,
    on_repeat: Callable[[], object] | None = None,
) -> Offline:
    """Close the loop for OFFLINE_STEPS, after each of the rising `counts` of earlier samples.

    A repeat has its own data and noise, and shares them between the counts and the bounds.
    """
    seeds = range(config.plant.seed, config.plant.seed + 2 * repeats, 2)
    results = spread([delayed(_repeat)(config, counts, seed) for seed in seeds], jobs, on_repeat)
    costs = {b: np.array([[run.cost for run in each[b]] for each in results]) for b in BOUNDS}
    paths = {b: np.array([[run.states for run in each[b]] for each in results]) for b in BOUNDS}
    doubtful = sum(not all(run.certified) for each in results for b in BOUNDS for run in each[b])
    return Offline(tuple(counts), costs, paths, doubtful)


def online_experiment(
    config: Config, steps: int, jobs: int | None = None, on_case: Callable[[], object] | None = None
) -> dict[str, Run]:
    """Return a run for each of ONLINE_CASES, all under the same noise."""
    calls = [delayed(_case)(config, steps, *case) for case in ONLINE_CASES.values()]
    return dict(zip(ONLINE_CASES, spread(calls, jobs, on_case), strict=True))


def _repeat(config: Config, counts: Sequence[int], seed: int) -> dict[str, list[Run]]:
    radius = config.problem.support
    delta = config.learning.delta
    data = make_noise(config, seed + 1)[0]
    learner = Learner(radius, learn=False)
    collected = Learner(radius)
    controller = None
    runs: dict[str, list[Run]] = {bound: [] for bound in BOUNDS}
    for count in counts:
        collected.load(_take(data, count - collected.moments.count, len(radius)))
        for bound in BOUNDS:
            # Building costs as much as several solves. Without past inputs in its state, a halted
            # controller is as good as new.
            if controller is None or memory_of(config.problem):
                controller = make_controller(config, learner=learner)
            controller.halt("a new run begins")
            moments = collected.moments
            learner.restore(moments, Learner(radius, bound, delta).set_for(moments))
            runs[bound].append(closed_loop(controller, make_plant(config, seed), OFFLINE_STEPS))
    return runs


def _case(config: Config, steps: int, bound: str, count: int, learn: bool) -> Run:
    radius = config.problem.support
    learner = Learner(radius, bound, config.learning.delta, learn)
    learner.load(_take(make_noise(config, config.plant.seed + 1)[0], count, len(radius)))
    return simulate(config, steps, learner=learner)


def _take(noise: Iterator[Array], count: int, width: int) -> Array:
    return np.fromiter(noise, np.dtype((float, (width,))), count)
