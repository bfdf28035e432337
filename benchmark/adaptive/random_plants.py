"""Seeded random plants at a wall, beside a nominal MPC whose margin is tuned in hindsight."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmark.adaptive.walls import WallPlant
from benchmark.report import Options, Results, on_all_cores, table
from drmpc_ros.model.arrays import Array

STEPS = 1000
# A nominal MPC copes if it keeps the level, and is on average no further than this from the wall.
COPING = 0.3
KINDS = (
    "Lag",
    "Integrator",
    "Double integrator",
    "Two lags",
    "Oscillator",
    "Unstable",
    "Inverse response",
    "Two inputs",
)


class Trial(NamedTuple):
    """Our share of violations over the level, and our distance kept.

    The nominal MPC kept the others: at the level, and with no more violations than ours. They are
    NaN where it cannot.
    """

    level_used: float
    kept: float
    at_the_level: float
    at_our_share: float

    @property
    def copes(self) -> bool:
        return self.at_the_level < COPING

    @property
    def fails(self) -> bool:
        return self.copes and not (self.level_used <= 1 and self.kept < 2 * COPING)


def run(options: Options) -> Results:
    seeds = range(options.size(300, 8))
    trials = on_all_cores(trial, [(seed,) for seed in seeds])
    groups = {kind: trials[index :: len(KINDS)] for index, kind in enumerate(KINDS)}
    rows = [[kind, *summary(group)] for kind, group in (groups | {"All": trials}).items()]
    header = ["Plant", "Runs", "The nominal MPC copes", "Ours fails there", "Ours holds the level"]
    ratios = ["Distance, at equal violations", "Distance, with the rival at the level"]
    yield "random_plants", table([*header, *ratios], rows)


def summary(trials: list[Trial]) -> list[object]:
    coped = [each for each in trials if each.copes]
    kept, at_the_level, at_our_share = np.reshape(coped, (-1, 4)).T[1:]
    ratios = kept / np.nan_to_num(at_our_share, nan=np.inf), kept / at_the_level
    failed = sum(each.fails for each in trials)
    held = sum(each.level_used <= 1 for each in trials)
    medians = (f"{np.median(each):.2f}" if coped else "-" for each in ratios)
    return [len(trials), len(coped), failed, held, *medians]


def trial(seed: int, steps: int = STEPS) -> Trial:
    plant = random_plant(seed, steps)
    ours = plant.learned()
    rivals = (plant.tuned(share) for share in (plant.alpha, min(ours.violated, plant.alpha)))
    theirs = (np.nan if each is None else each.kept for each in rivals)
    return Trial(ours.violated / plant.alpha, ours.kept, *theirs)


def random_plant(seed: int, steps: int = STEPS) -> WallPlant:
    """Return a plant of the kind `seed` modulo their number, with a time scale near a second."""
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    A, B = _dynamics(KINDS[seed % len(KINDS)], between(0.5, 3), between(0.5, 3))
    n, m = B.shape
    E = B if rng.random() < 0.5 else np.eye(n) * np.abs(B).max()
    deviation = between(0.02, 0.3)
    noise = deviation * _noise(rng, steps, E.shape[1])
    Q = np.diag([1.0, *(between(0.003, 0.3) for _ in range(n - 1))])
    R = between(1e-3, 0.3) * np.eye(m)
    hold = np.abs(WallPlant(A, B, E, Q, R, 0.0, noise).rest[1]).max()
    gain = between(0.65, 1.5) if rng.random() < 0.5 else 1.0
    spare = between(1.0, 2.5) * deviation + 0.2 if rng.random() < 0.25 else between(2, 6)
    return WallPlant(
        *(A, B, E, Q, R),
        limit=(hold + spare) / min(gain, 1.0),
        noise=noise,
        horizon=int(rng.integers(10, 26)),
        alpha=float(rng.choice([0.05, 0.1, 0.2])),
        beyond=float(rng.uniform(1.05, 1.5)),
        start=0.5,
        gain=gain,
        lag=between(0.02, 0.3) if rng.random() < 0.5 else 0.0,
        delay=int(rng.integers(1, 4)) if rng.random() < 0.25 else 0,
        late=int(rng.random() < 0.15),
    )


def _dynamics(kind: str, a: float, b: float) -> tuple[Array, Array]:
    """Return A and B, for the rates `a` and `b`. The first state is the output."""
    A, B = {
        "Lag": ([[-a]], [[a]]),
        "Integrator": ([[0]], [[a]]),
        "Double integrator": ([[0, 1], [0, 0]], [[0], [a]]),
        "Two lags": ([[-a, a], [0, -b]], [[0], [b]]),
        "Oscillator": ([[0, 2 * a], [-2 * a, -0.2 * b]], [[0], [2 * a]]),
        "Unstable": ([[0, a], [a / 4, 0]], [[0], [a]]),
        # The response is (1 − s / 2b) / ((1 + s / a)(1 + s / b)).
        "Inverse response": ([[-a, 1.5 * a], [0, -b]], [[-a / 2], [b]]),
        "Two inputs": ([[-a, a, 0], [0, -b, b], [-a, 0, -a]], [[0, 0], [b, 0], [0, 2 * a]]),
    }[kind]
    return np.array(A, float), np.array(B, float)


def _noise(rng: np.random.Generator, steps: int, channels: int) -> Array:
    """Return white, heavy-tailed or coloured noise of deviation 1."""
    kind = rng.integers(3)
    if kind == 1:
        return rng.standard_t(4, (steps, channels)) / np.sqrt(2)
    pole = rng.uniform(0.5, 0.95) if kind == 2 else 0.0
    return lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.normal(size=(steps, channels)), axis=0)
