import numpy as np
import pytest

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Cost, Problem
from drmpc_ros.model.system import LinearSystem
from drmpc_ros.planning.sdp.back_offs import SdpBackOffs
from support.laws import grid, learned_set, primal_avar


def walls(E, radius, *normals_and_levels):
    system = LinearSystem.create(np.eye(2), np.eye(2), E)
    constraints = [
        HalfSpace.create(system, str(index), a, 1.0, alpha)
        for index, (a, alpha) in enumerate(normals_and_levels)
    ]
    return Problem.create(system, Cost.create(system, 1, 1), 3, radius, constraints=constraints)


@pytest.mark.parametrize(
    ("radius", "bound"), [([2.0], "bernstein"), ([2.0], "hoeffding"), ([0.5, 3.0], "bernstein")]
)
def test_a_back_off_is_the_worst_case_over_laws_on_a_grid(radius, bound):
    rng = np.random.default_rng(0)
    E, a = rng.normal(size=(2, len(radius))), rng.normal(size=2)
    # Opposite walls at one level share a program, and differ through the mean.
    problem = walls(E, radius, (a, 0.1), (-a, 0.1), ([3, -1], 0.4), (a, 1.0))
    ambiguity, points = learned_set(radius, bound=bound), grid(len(radius))
    found = SdpBackOffs(problem).under(ambiguity)
    for wall in problem.constraints:
        losses = points * radius @ E.T @ wall.a
        primal = primal_avar(losses, [(ambiguity, points)], wall.alpha)
        # The grid holds fewer laws than the set, so it can only fall short.
        assert -1e-6 <= (found[wall.name] - primal) / losses.max() <= 2e-3


def test_a_hard_wall_or_no_samples_give_the_reach_of_the_support():
    problem = walls(np.eye(2), [3.0, 2.0], ([1, 2], 0.0), ([1, 2], 0.2))
    back_offs = SdpBackOffs(problem)
    assert back_offs.under(learned_set(problem.radius))["0"] == pytest.approx(5.0)
    everything = AmbiguitySet.support_only(problem.radius)
    assert back_offs.under(everything) == pytest.approx({"0": 5.0, "1": 5.0})


def test_a_wall_that_the_disturbance_runs_along_needs_none():
    assert SdpBackOffs(walls([1, 0], 1.0, ([0, 1], 0.2))).under(learned_set(1.0)) == {"0": 0.0}


def test_a_set_that_holds_no_law_falls_back_on_the_support():
    empty = AmbiguitySet(np.ones(1), np.diag([4.0, 1 / 16]), 1e-3 * np.eye(2), 10)
    assert SdpBackOffs(walls([2, 0], 1.0, ([1, 0], 0.2))).under(empty) == {"0": 2.0}
