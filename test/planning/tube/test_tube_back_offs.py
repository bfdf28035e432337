"""The tube's margins, against worst cases that are found without their formula."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros import AmbiguitySet, Cost, HalfSpace, LinearSystem, Problem
from drmpc_ros.planning.planner import Planner
from support.effort import examples
from support.laws import grid, learned_set, primal_avar
from support.machines import CART, machine
from support.tubes import random_problem, responses

SEEDS = st.integers(0, 2**32 - 1)


def chain(weights, alpha):
    """A shift register with no feedback: its last state is Σ weights[i] w, of i steps ago."""
    n = len(weights)
    system = LinearSystem.create(np.eye(n, k=-1), np.ones((n, 1)), np.array(weights)[::-1, None])
    wall = HalfSpace.create(system, "wall", np.eye(n)[-1], 10.0, alpha)
    cost, gain = Cost.create(system, 1, 1), np.zeros((1, n))
    return Problem.create(system, cost, 5, 1.0, constraints=[wall], method="tube", gain=gain)


def avar(losses, chances, alpha):
    order = np.argsort(-losses)
    tail = np.diff(np.minimum(np.append(0, chances[order].cumsum()), alpha))
    return tail @ losses[order] / alpha


@settings(max_examples=examples(15))
@given(seed=SEEDS)
def test_the_hard_margin_is_what_the_worst_disturbances_reach(seed):
    problem = random_problem(seed, plain=True)
    planner, system = Planner(problem), problem.system
    margins = planner.back_offs.under(AmbiguitySet.support_only(problem.radius))
    for constraint in problem.constraints[-2:]:
        error = np.zeros(system.n_states)
        for row in responses(problem, planner.gain, constraint.a, 3000)[::-1]:
            direction = row / np.abs(row).max() if row.any() else row + 1
            worst = problem.radius * direction / np.linalg.norm(direction)
            error = system.A @ error + system.B @ planner.gain @ error + system.E @ worst
        assert 0 <= margins[constraint.name] / (constraint.a @ error) - 1 + 1e-9 < 1e-3


@pytest.mark.parametrize("alpha", [0.05, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_one_step_of_error_is_near_the_worst_law_on_a_grid(seed, alpha):
    ambiguity, points = learned_set(1.0, seed, 30_000), grid(1)
    margin = Planner(chain([1.0], alpha)).back_offs.under(ambiguity)["wall"]
    worst = primal_avar(points[:, 0], [(ambiguity, points)], alpha)
    assert worst <= margin <= worst + 0.15 * (worst - ambiguity.mean[0])


@settings(max_examples=examples(25))
@given(seed=SEEDS, alpha=st.sampled_from([0.05, 0.1, 0.3]))
def test_no_law_in_the_set_takes_the_whole_error_past_its_margin(seed, alpha):
    """Laws on two points are the extreme ones, and their sums can be listed in full."""
    rng = np.random.default_rng(seed)
    ambiguity, weights = learned_set(1.0, seed, 30_000), rng.normal(size=rng.integers(2, 6))
    margin = Planner(chain(weights, alpha)).back_offs.under(ambiguity)["wall"]
    picks = (np.arange(2 ** len(weights))[:, None] >> np.arange(len(weights))) & 1
    mean, deviation, worst = ambiguity.mean[0], ambiguity.covariance_bound[0, 0] ** 0.5, -np.inf
    for _ in range(1500):
        chance, side = 10 ** rng.uniform(-2.5, -0.3), rng.choice([-1, 1])
        law, odds = np.array([chance, 1 - chance]), ((1 - chance) / chance) ** 0.5
        spread = side * deviation * rng.uniform(0.7, 1) * np.array([odds, -1 / odds])
        values = mean + rng.uniform(-0.01, 0.01) + spread
        z = np.array([values, [0.25, 0.25]])
        error = z * law @ z.T - ambiguity.centre
        lowest = np.linalg.eigvalsh([ambiguity.width - error, ambiguity.width + error]).min()
        if lowest >= 0 and np.abs(values).max() <= 1:
            worst = max(worst, avar(values[picks] @ weights, law[picks].prod(axis=1), alpha))
    assert worst <= margin <= worst + 0.7 * (worst - mean * weights.sum())


@settings(max_examples=examples(10))
@given(seed=SEEDS)
def test_a_level_of_zero_learns_nothing_and_a_higher_one_keeps_less(seed):
    weights = np.random.default_rng(seed).normal(size=3)
    ambiguity = learned_set(1.0, seed)
    hard, *others = (
        Planner(chain(weights, alpha)).back_offs.under(ambiguity)["wall"]
        for alpha in (0.0, 0.1, 0.3, 0.9)
    )
    assert hard == pytest.approx(np.abs(weights).sum())
    assert hard >= others[0] > others[1] > others[2]


@pytest.mark.parametrize(
    ("Q", "R"), [((0.01, 1), 1), ((0, 1), 1), ((0.01, 1000), 0.001), ((1, 0), 100), ((10, 1), 0.1)]
)
def test_the_margin_at_a_wall_is_near_the_best_whatever_the_weights(Q, R):
    problem = machine(CART, wall=1.0, cost_Q=Q, cost_R=R).problem
    margin = Planner(problem).back_offs.under(AmbiguitySet.support_only(problem.radius))["wall"]
    # Of the gains that take back 0.6 of an input's effect in a step, found by a sweep.
    gains = [np.array([[-k, (0.00125 * k - 0.6) / 0.05]]) for k in range(5, 100, 5)]
    best = min(np.abs(responses(problem, K, np.array([1, 0]), 200)).sum() for K in gains)
    assert margin < 3 * best
