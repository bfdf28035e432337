"""The planner against two other transcriptions of the paper's SDP: a stored one and a live one."""

from functools import cache

import numpy as np
import pytest

from benchmark.literal import LiteralSdp
from drmpc_ros.planning.planner import Planner
from support.laws import in_the_ball
from support.problems import REFERENCE, assumed, from_reference, random_entry

POINTS = [
    pytest.param(name, point, id=f"{name}-{index}")
    for name, entry in REFERENCE.items()
    for index, point in enumerate(entry["points"])
]
QUIET = np.diag([1e-4, 1e-4, 1.0])


@cache
def planner_for(name):
    """One planner for all of a problem's points, so that a stale number would show."""
    return Planner(from_reference(name))


def solve(planner, state, count, moment):
    ambiguity = assumed(planner.problem, count, moment).accepted
    return planner.solve(np.array(state, dtype=float), ambiguity)


def assert_matches(solution, cost, command):
    assert solution.status == "optimal"
    assert solution.plan.cost == pytest.approx(cost, rel=1e-4)
    assert solution.plan.policy.command == pytest.approx(command, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(("name", "point"), POINTS)
def test_each_reference_point(name, point):
    solution = solve(planner_for(name), point["state"], point["count"], point["moment"])
    if point["status"] == "infeasible":
        assert (solution.status, solution.plan) == ("infeasible", None)
        return
    assert_matches(solution, point["cost"], point["command"])
    expected = {"c0": point["back_off"]} if "back_off" in point else {}
    assert solution.plan.back_offs == pytest.approx(expected, rel=1e-4)


@pytest.mark.long
@pytest.mark.parametrize(
    ("count", "expected"),
    [(10, 429.6), (100, 428.2), (1_000, 409.3), (10**4, 385.2), (10**5, 373.3), (10**6, 368.0)],
)
def test_the_closed_loop_cost_of_the_first_example(count, expected):
    planner = planner_for("paper_offline")
    problem, state, total = planner.problem, np.array([1.75, 2.0]), 0.0
    ambiguity = assumed(problem, count, QUIET).accepted
    for _ in range(15):
        command = planner.solve(state, ambiguity).plan.policy.command
        total += state @ problem.cost.Q @ state + command @ problem.cost.R @ command
        state = problem.system.step(state, command, np.zeros(2))
    assert total == pytest.approx(expected, abs=0.3)


def hardest_start(planner, free, rng, *data):
    """Of some random starts, the one where the constraints add the largest share to the cost.

    With it come that share, and the farthest start that is infeasible, if one is.
    """
    terminal = planner.problem.terminal
    axes = terminal.level**0.5 * np.linalg.inv(np.linalg.cholesky(terminal.G))
    hardest, largest, infeasible = None, 0.0, None
    for length in np.geomspace(1, 6, 16):
        direction = rng.normal(size=len(axes))
        state = length * direction / np.linalg.norm(direction) @ axes
        plan = solve(planner, state, *data).plan
        if plan is None:
            infeasible = state
        elif (share := plan.cost / solve(free, state, *data).plan.cost - 1) > largest:
            hardest, largest = state, share
    return hardest, largest, infeasible


# Under seed 2 no feasible start reaches the half-space.
@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 1, 3])
@pytest.mark.parametrize("kept", ["half-space", "quadratic", "input limits", "all"])
def test_the_reduced_form_equals_the_literal_one(kept, seed):
    entry, rng = random_entry(seed), np.random.default_rng(seed)
    wall, bowl = entry["constraints"]
    bare = {key: value for key, value in entry.items() if key != "input_max"} | {"constraints": []}
    entry = {
        "half-space": bare | {"constraints": [wall]},
        "quadratic": bare | {"constraints": [bowl]},
        "input limits": bare | {"input_max": entry["input_max"]},
        "all": entry,
    }[kept]
    samples = 0.02 + 0.03 * in_the_ball(rng, 20, entry["E"].shape[1])
    v = np.column_stack([samples, np.ones(20)])
    data = 5_000, v.T @ v / 20
    planner, literal = Planner(from_reference(entry)), LiteralSdp(entry)
    state, share, infeasible = hardest_start(planner, Planner(from_reference(bare)), rng, *data)
    assert share > 1e-3, "the constraints should bind"

    theirs = literal.solve(state, *data)
    assert_matches(solve(planner, state, *data), theirs.cost, theirs.command)
    if infeasible is not None:
        assert literal.solve(infeasible, *data).status == "infeasible"
