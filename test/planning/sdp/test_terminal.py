"""A user's terminal set: one test for each assumption that it can break."""

import re
from dataclasses import replace

import numpy as np
import pytest

from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.planner import Planner
from drmpc_ros.planning.sdp.terminal import given_terminal
from support.problems import REFERENCE, from_reference, integrator

# u = 1.5 − x/2 on [1, 5]. Then u lies in [−1, 1], and x⁺ within 1 + radius of 3.
INTERVAL = {"K": -0.5, "k": 1.5, "G": 1, "g": -3, "gamma": 5}
FIRST = REFERENCE["paper_offline"]["problem"]
ANGLES = np.linspace(0, 2 * np.pi, 720)
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
# The edge of the first example's terminal set.
ELLIPSE = 9.524**0.5 * CIRCLE @ np.linalg.inv(np.linalg.cholesky(FIRST["terminal"]["G"]))


def failures(problem):
    with pytest.raises(AssumptionError) as caught:
        Planner(problem)
    return caught.value.mistakes


def amount(problem, pattern):
    """The number in the only failure, which must match `pattern`."""
    (message,) = failures(problem)
    found = re.search(pattern + r" (\d[\d.]*\d|\d)", message)
    assert found, message
    return float(found[1])


def test_a_set_that_meets_every_assumption_with_equality_is_accepted():
    tight = [{"name": "floor", "a": -1, "b": -1}, {"name": "band", "G": 1, "gamma": -25}]
    problem = integrator(radius=1.0, constraints=tight, terminal=INTERVAL, min=-1, max=1)
    model = Lifted(problem)
    terminal = given_terminal(model)
    assert not terminal.movable
    assert terminal.anchor.state * model.units.state == pytest.approx([3])


@pytest.mark.parametrize(
    ("radius", "change", "growth"),
    [
        (1.2, {}, 1.1),
        (1.0001, {}, 1.00005),
        (1.0, {"k": 2}, 1.25),
        (0.2, {"K": 0.5, "k": -1.5}, 1.6),
    ],
    ids=["large disturbance", "barely", "off centre", "unstable law"],
)
def test_a_set_that_is_not_invariant(radius, change, growth):
    problem = integrator(radius=radius, terminal=INTERVAL | change)
    found = amount(problem, r"not invariant under terminal\.K: one step can end")
    assert found == pytest.approx(growth, rel=1e-5)


def test_the_growth_of_an_ellipse_is_that_of_its_worst_point_and_disturbance():
    A, B, E, K = (np.array(each) for each in (*map(FIRST.get, "ABE"), FIRST["terminal"]["K"]))
    ends = (ELLIPSE @ (A + B @ K).T)[:, None] + 0.5 * CIRCLE @ E.T
    worst = np.sqrt(np.sum(ends @ FIRST["terminal"]["G"] * ends, axis=-1).max() / 9.524)
    found = amount(from_reference("paper_offline", radius=0.5), "one step can end")
    assert found == pytest.approx(worst, rel=1e-4)


def test_a_set_that_crosses_a_half_space():
    problem = integrator(constraints=[{"name": "floor", "a": -2, "b": -2.5}], terminal=INTERVAL)
    found = amount(problem, r"set does not lie inside constraints\.floor: it goes past it by")
    assert found == pytest.approx(0.5)


def test_it_is_the_set_itself_that_must_lie_inside_not_its_successor():
    problem = integrator(constraints=[{"name": "top", "a": 1, "b": 4.5}], terminal=INTERVAL)
    assert amount(problem, r"constraints\.top: it goes past it by") == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("G", "g"),
    [([[2, 1], [1, 3]], [0, 0]), ([[2, 1], [1, 3]], [0.5, -1]), ([[0, 0], [0, 4]], [0.3, 0])],
    ids=["centred", "off centre", "paraboloid"],
)
def test_a_set_that_crosses_a_quadratic(G, g):
    constraint = {"G": G, "g": g, "gamma": -1.0, "alpha": 0.1}
    problem = from_reference("paper_offline", constraints=[constraint])
    found = amount(problem, r"does not lie inside constraints\.c0: the constraint reaches")
    assert found == pytest.approx(problem.constraints[0].excess(ELLIPSE).max(), rel=1e-3)


@pytest.mark.parametrize(("key", "limit", "excess"), [("max", 0.75, 0.25), ("min", -0.4, 0.6)])
def test_a_law_that_breaks_an_input_limit(key, limit, excess):
    problem = integrator(terminal=INTERVAL, **{key: limit})
    found = amount(problem, rf"law does not respect input\.{key} of u1: it goes past it by")
    assert found == pytest.approx(excess)


def test_every_failure_is_reported_at_once_with_the_way_out():
    wall = {"name": "top", "a": 1, "b": 4}
    found = failures(integrator(radius=2, constraints=[wall], terminal=INTERVAL, max=0.5))
    for message, key in zip(found, ["terminal.K", "constraints.top", "input.max"], strict=True):
        assert key in message
        assert "leave out terminal" in message


def test_a_delay_or_a_rate_limit_needs_a_computed_set():
    prompt = integrator(terminal=INTERVAL)
    late = replace(prompt, system=replace(prompt.system, delay_steps=1))
    for problem in (late, integrator(terminal=INTERVAL, rate_max=5)):
        assert Planner(problem).terminal.movable
