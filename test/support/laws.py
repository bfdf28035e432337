"""Laws on a grid: the primal side of every worst case that the package gets by duality."""

import cvxpy as cp
import numpy as np

from drmpc_ros.ambiguity.learner import Learner


def in_the_ball(rng, count, channels):
    """Points of the unit ball, a good share of them on its edge."""
    points = rng.normal(size=(count, channels))
    lengths = np.minimum(rng.uniform(0, 1.3, (count, 1)), 1)
    return points / np.linalg.norm(points, axis=1, keepdims=True) * lengths


def learned_set(radius, seed=0, count=3000, bound="bernstein"):
    """The set after `count` samples of a small, skewed and correlated law with a mean."""
    rng, learner = np.random.default_rng(seed), Learner(radius, bound)
    channels = len(learner.radius)
    mixing = rng.uniform(-0.25, 0.25, (channels, channels)) / channels
    samples = rng.random((count, channels)) ** 2 @ mixing + rng.uniform(-0.2, 0.2, channels)
    learner.load(samples * learner.radius)
    return learner.accepted


def grid(channels):
    """Points that fill the unit interval or the unit disc."""
    if channels == 1:
        return np.linspace(-1, 1, 401)[:, None]
    angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.vstack([length * circle for length in np.linspace(0.02, 1, 30)])


def primal_avar(losses, stages, alpha):
    """The largest AVaR of `losses` over the laws on a grid.

    `stages` pairs each set with the value of its w / radius at every grid point. AVaR is the
    largest mean under a law `tail` with alpha · tail ≤ law.
    """
    law, tail = (cp.Variable(len(losses), nonneg=True) for _ in range(2))
    constraints = [cp.sum(law) == 1, cp.sum(tail) == 1, alpha * tail <= law]
    for ambiguity, points in stages:
        z = np.column_stack([points, np.full(len(points), 0.25)])
        products = np.einsum("pi,pj->ijp", z, z).reshape(-1, len(z))
        moment = cp.reshape(products @ law, ambiguity.centre.shape, order="F")
        error = moment - ambiguity.centre
        constraints += [ambiguity.width - error >> 0, ambiguity.width + error >> 0]
    return cp.Problem(cp.Maximize(losses @ tail), constraints).solve(solver=cp.CLARABEL)


def quadratic(form, points):
    """[w; 1]'·form·[w; 1] for each row w of `points`."""
    v = np.column_stack([points, np.ones(len(points))])
    return np.sum(v @ form * v, axis=1)
