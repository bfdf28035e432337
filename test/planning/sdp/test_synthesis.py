"""The computed terminal set, and what the user is told when there is none."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.control.controller import Controller
from drmpc_ros.model.constraints import HalfSpace, InputLimits, TerminalSet
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.model.problem import Cost, Problem
from drmpc_ros.model.system import LinearSystem
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.planner import Planner
from drmpc_ros.planning.sdp.synthesis import compute_terminal
from drmpc_ros.planning.sdp.terminal import given_terminal, verify
from support.problems import from_reference, integrator, random_entry, random_plant

TOP, BOTTOM = {"name": "top", "a": 1, "b": 1}, {"name": "bottom", "a": -1, "b": 1}
BAND = {"name": "band", "G": 1, "gamma": -1}


def refusal(problem):
    with pytest.raises(AssumptionError) as caught:
        compute_terminal(Lifted(problem))
    return str(caught.value)


def proposed_radius(message):
    return np.array(json.loads(re.search(r"disturbance\.radius to (\[.*\]|[^,]*),", message)[1]))


def with_radius(problem, radius):
    return replace(problem, radius=np.broadcast_to(radius, problem.radius.shape))


def assert_sound(problem):
    """The set passes a user's checks, and no point on its edge is thrown out of it."""
    model, rng = Lifted(problem), np.random.default_rng(0)
    terminal = compute_terminal(model)
    anchor = terminal.anchor
    verify(model, terminal, anchor)
    v, w = (rng.normal(size=(size, 2000)) for size in (model.n, model.nw))
    errors = np.linalg.solve(terminal.L, anchor.size * v / np.linalg.norm(v, axis=0))
    points = np.vstack([errors, terminal.K @ errors]).T + np.append(anchor.state, anchor.input)
    ends = points @ model.AB.T + (model.E @ w / np.linalg.norm(w, axis=0)).T + model.offset
    assert np.linalg.norm((ends - anchor.state) @ terminal.L.T, axis=1).max() <= anchor.size
    states = points[:, : problem.system.n_states] * model.units.state
    inputs = points[:, model.n :] * model.units.input
    assert all(each.excess(states).max() <= 0 for each in problem.constraints)
    assert np.all((problem.limits.min <= inputs) & (inputs <= problem.limits.max))


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_the_set_of_a_random_plant_passes_the_checks_of_a_users(seed):
    assert_sound(random_plant(seed))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(6))
def test_a_set_is_found_where_one_is_known_and_can_be_typed_in(seed):
    entry = random_entry(seed)
    wall, bowl = entry["constraints"]
    # The fit into a quadratic is exact only at its centre.
    problem = from_reference(entry, terminal=None, constraints=[wall, bowl | {"g": 0.0}])
    assert_sound(problem)
    model = Lifted(problem)
    terminal, units = compute_terminal(model), model.units
    root = terminal.L / units.state / terminal.anchor.size
    G, K = root.T @ root, terminal.K * units.input[:, None] / units.state
    centre, held = terminal.anchor.state * units.state, terminal.anchor.input * units.input
    typed = TerminalSet.create(
        problem.system, K, G, centre @ G @ centre - 1, held - K @ centre, -G @ centre
    )
    assert not given_terminal(Lifted(replace(problem, terminal=typed))).movable


@pytest.mark.parametrize("seed", range(6))
def test_a_set_away_from_the_centre_of_a_quadratic_lies_inside_it(seed):
    assert_sound(from_reference(random_entry(seed), terminal=None, radius=0.05))


def test_a_tiny_disturbance_beside_a_large_steady_input_is_no_obstacle():
    system = LinearSystem.create(0.95, 0.5, offset=0.25)
    warm, limits = HalfSpace.create(system, "warm", -1, -20, 0.1), InputLimits.create(system, 0, 5)
    assert_sound(Problem.create(system, Cost.create(system, 1, 1), 4, 1e-5, 1, [warm], limits))


def test_constraints_far_from_the_origin_are_no_obstacle():
    assert_sound(integrator(constraints=[TOP | {"b": 1e6 + 1}, BOTTOM | {"b": -1e6}]))


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "named", "innocent", "largest"),
    [
        (
            {"constraints": [TOP, BOTTOM], "max": 50},
            "constraints.top and constraints.b",
            "input",
            1,
        ),
        ({"constraints": [BAND | {"gamma": -4}]}, "constraints.band", "input", 2),
        ({"constraints": [TOP], "min": -0.5, "max": 2}, "input.min of u1", "constraints", 0.5),
        ({"constraints": [TOP], "rate_max": 0.4}, "input.rate_max of u1", "constraints", None),
    ],
    ids=["corridor", "quadratic", "weak input", "slow input"],
)
def test_no_room_names_the_culprit_and_a_radius_that_works(settings, named, innocent, largest):
    if largest is None:
        settings = settings | {"constraints": [TOP | {"b": 30}, BOTTOM | {"b": 30}]}
    problem = integrator(radius=3.0, **settings)
    message = refusal(problem)
    assert named in message
    assert largest is None or innocent not in message
    radius = proposed_radius(message)
    if largest:
        # No controller at all could hold an integrator against more than this.
        assert 0.95 * largest <= 2 * radius <= largest
    planner = Planner(with_radius(problem, radius))
    assert planner.solve(np.zeros(1), AmbiguitySet.support_only(radius[None])).status == "optimal"


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_the_proposed_radius_works_on_a_random_plant_and_is_half_of_the_largest(seed):
    problem = random_plant(seed)
    shape = np.random.default_rng(seed).uniform(1, 3, len(problem.radius))
    radius = proposed_radius(refusal(with_radius(problem, 1e3 * shape)))
    assert_sound(with_radius(problem, radius))
    assert "No terminal set fits" in refusal(with_radius(problem, 2.1 * radius))


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"constraints": [TOP, BOTTOM | {"b": -2}]}, "constraints.top and constraints.bottom"),
        ({"constraints": [TOP, BOTTOM | {"b": -1}]}, "constraints.top and constraints.bottom"),
        ({"constraints": [TOP], "min": 0.5}, "input.min of u1"),
        ({"constraints": [TOP], "min": 0}, "input.min of u1"),
        (
            {"constraints": [TOP | {"b": -2}, BAND], "max": 9},
            "constraints.top and constraints.band",
        ),
    ],
    ids=[
        "crossed walls",
        "touching walls",
        "cannot stop",
        "cannot reverse",
        "wall past a quadratic",
    ],
)
def test_no_steady_state_is_not_blamed_on_the_disturbance(settings, named):
    assert f"No steady state lies strictly within {named}," in refusal(integrator(**settings))


@pytest.mark.parametrize("mode", [1.0, -1.25])
def test_an_unstabilisable_model_names_the_mode_and_the_state(mode):
    system = LinearSystem.create(np.diag([1.1, mode]), [1, 0], states=["cart", "pole"])
    with pytest.raises(AssumptionError, match=f"not stabilisable.* {abs(mode):g}, mostly in pole"):
        Planner(Problem.create(system, Cost.create(system, 1, 1), 4, 0.1))


@pytest.mark.parametrize("mode", [0.0, 0.9, 0.9999])
def test_a_stable_mode_needs_no_input(mode):
    system = LinearSystem.create([[1.1, 1], [0, mode]], [1, 0])
    assert_sound(Problem.create(system, Cost.create(system, 1, 1), 4, 0.1))


def test_a_thin_set_does_not_make_a_pendulum_on_a_cart_crawl():
    A = [[0, 1, 0, 0], [0, -0.18, 2.67, 0], [0, 0, 0, 1], [0, -0.45, 31.18, 0]]
    force = [0, 1.82, 0, 4.55]
    system = LinearSystem.create(A, force, force).discretised(0.02)
    walls = [
        HalfSpace.create(system, "right", [1, 0, 0, 0], 0.5, 0.05),
        HalfSpace.create(system, "left", [-1, 0, 0, 0], 0.5, 0.05),
        HalfSpace.create(system, "tilt", [0, 0, 1, 0], 0.2, 0),
    ]
    cost = Cost.create(system, [10, 1, 10, 1], 0.1, kind="expected")
    problem = Problem.create(
        system, cost, 12, 0.2, 0.02, walls, InputLimits.create(system, -10, 10)
    )
    assert_sound(problem)
    controller, state = Controller(problem, reference=np.array([0.3, 0, 0, 0])), np.zeros(4)
    for _ in range(100):
        state = system.step(state, controller.step(state).command, np.zeros(1))
    assert state[0] > 0.12
