"""Violation rates over many independent runs, spread with joblib.

To use a cluster, call these inside `joblib.parallel_config(backend=...)`.
A worker reads no file of samples or of learning, but needs those of a reference and a forecast.
"""

import copy
import itertools
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.special import betaincinv, ndtri, stdtrit

from drmpc_ros.config.learners import AnyLearner
from drmpc_ros.config.loading import Config, make_learner
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.simulation.closed_loop import simulate
from drmpc_ros.simulation.noise import noise_samples

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Rate:
    """The share of steps that ended in violation, and its CONFIDENCE interval."""

    rate: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Study:
    """`rates` by constraint name. `costs` and `uncertified_steps` have one entry per run."""

    rates: dict[str, Rate]
    costs: Array
    uncertified_steps: Array


def monte_carlo(
    config: Config,
    steps: int,
    runs: int,
    seed: int | None = None,
    lag: int = 0,
    learner: AnyLearner | None = None,
    jobs: int | None = None,
    on_run: Callable[[], object] | None = None,
) -> Study:
    """Simulate with the seeds `seed`, `seed` + 1 and so on, each from a copy of `learner`.

    A `plant.noise.file` is replayed from a row that each seed draws, so the intervals then speak
    of that recording alone. The result does not depend on `jobs`. Raises InputError.
    """
    if runs < 1:
        raise InputError(f"runs is {runs}, but should be 1 or more.")
    learner = learner or make_learner(config)[0]
    samples = noise_samples(config)
    first = config.plant.seed if seed is None else seed
    recording = None if samples is None else samples.values
    calls = [delayed(_one)(config, steps, first + i, lag, learner, recording) for i in range(runs)]
    counts, costs, uncertified = zip(*spread(calls, jobs, on_run), strict=True)
    rates = {name: rate_of(np.array([each[name] for each in counts]), steps) for name in counts[0]}
    return Study(rates, np.array(costs), np.array(uncertified))


def rate_of(counts: Array, steps: int) -> Rate:
    """Return the rate from each run's count of violations in `steps` steps.

    Violations come in bursts, so steps are not independent trials. This is the Clopper-Pearson
    interval at the number of trials that the spread between runs is worth, as in Korn and
    Graubard's method for clustered samples: at least one a run, and at most one a step. When every
    step came out alike, nothing shows how long a burst lasts, and a run counts as one trial.
    """
    runs = len(counts)
    shares = counts / steps
    tail = (1 - CONFIDENCE) / 2
    rate = float(shares.mean())
    trials = float(runs)
    if runs > 1 and 0 < rate < 1:
        worth = runs * rate * (1 - rate) / max(shares.var(ddof=1), 1e-300)
        few_runs = (ndtri(tail) / stdtrit(runs - 1, tail)) ** 2
        trials = max(min(worth, runs * steps) * few_runs, runs)
    hits = rate * trials
    misses = (1 - rate) * trials
    low = betaincinv(hits, misses + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, misses, 1 - tail) if misses else 1.0
    return Rate(rate, float(low), float(high))


def spread(
    calls: Sequence[Any], jobs: int | None, on_result: Callable[[], object] | None = None
) -> list[Any]:
    """Return the results of joblib's `delayed` calls, in order. Report each as it comes."""
    jobs = jobs and min(jobs, len(calls))
    try:
        parallel = Parallel(jobs, return_as="generator")
    except ValueError:  # This back end gives all results at the end.
        pending = Parallel(jobs)(calls)
    else:
        with _deaf_to_interrupts():
            pending = parallel(calls)
    results = []
    for result in pending:
        results.append(result)
        if on_result is not None:
            on_result()
    return results


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Workers that start in this block ignore Ctrl-C, so they print nothing when it ends them."""
    main = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGINT) if main else None
    if handler is not None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)


def _one(
    config: Config, steps: int, seed: int, lag: int, learner: AnyLearner, recording: Array | None
) -> tuple[dict[str, int], float, int]:
    noise = None
    if recording is not None:
        start = np.random.default_rng(seed).integers(len(recording))
        noise = (np.array(recording[(start + t) % len(recording)]) for t in itertools.count())
    run = simulate(config, steps, seed, lag, noise, copy.deepcopy(learner))
    counts = {name: int(each.sum()) for name, each in run.violations().items()}
    return counts, run.cost, run.certified.count(False)
