"""Costs on any output and constraints on inputs: what is read, and what is refused."""

import casadi as ca
import numpy as np
import pytest

from drmpc_ros import (
    Cost,
    Expression,
    InputError,
    InputLimits,
    LinearSystem,
    NonlinearSystem,
    Problem,
)
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.nonlinear import translation
from drmpc_ros.simulation.cost import stage_costs

MATRICES = {
    "period": 0.1,
    "horizon": 10,
    "model.A": 0.9,
    "model.B": 0.1,
    "model.states": ["x"],
    "model.inputs": ["u"],
    "model.parameters.k": 2.0,
    "model.terms.power": "k * x * u",
}
QUADRATIC = {"cost.Q": 1.0, "cost.R": 1.0}
NEW_KEYS = {
    "cost.weights.x": 1.0,
    "cost.weights.power": 1.0,
    "cost.stage": "power",
    "cost.terminal": "x**4",
    "constraints.fuse.expression": "u**2 - 1",
    "reference.values.u": 1.0,
    "solver.iterations": 3,
    "adaptive.feedback": "cost",
}
X, U = np.random.default_rng(0).normal(size=(2, 6, 1))


def test_a_stage_costs_the_sum_of_all_that_is_stated():
    values = {
        "cost.Q": 0.5,
        "cost.weights.x": 1.0,
        "cost.weights.u": 3.0,
        "cost.weights.power": 4.0,
        "cost.stage": "-k * cos(x)",
        "reference.values.x": 0.2,
        "reference.values.u": -1.0,
        "reference.values.power": 0.7,
    }
    config = config_from_values(MATRICES | values)
    problem = config.problem.with_parameters({"k": 5.0})
    expected = 1.5 * (X - 0.2) ** 2 + 3 * (U + 1) ** 2 + 4 * (5 * X * U - 0.7) ** 2 - 5 * np.cos(X)
    assert stage_costs(problem, X, U, np.tile(config.reference, (6, 1))) == pytest.approx(
        expected[:, 0]
    )


def test_python_functions_state_the_same_problem_as_texts():
    system = NonlinearSystem.create(
        lambda x, u, p: x + u,
        ["x"],
        ["u"],
        parameters={"k": 2.0},
        terms={"power": lambda x, u, p: p["k"] * x * u},
    )
    cost = Cost.create(system, weights={"power": 4.0}, stage=lambda u, x: ca.exp(u) - x)
    limits = [
        Expression.create(system, "fuse", lambda u: u**2 - 1),
        Expression.create(system, "heat", "power - 1", 0.1),
    ]
    problem = Problem.create(system, cost, 5, constraints=limits)
    assert stage_costs(problem, X, U, X) == pytest.approx((16 * (X * U) ** 2 + np.exp(U) - X)[:, 0])
    (heat,) = problem.constraints
    (fuse,) = problem.input_constraints
    assert fuse.excess(X, U) == pytest.approx(U[:, 0] ** 2 - 1)
    assert heat.jacobian(X, U)[1] == pytest.approx(2 * np.hstack([U, X]))


def test_an_estimate_moves_its_parameter_in_the_model_the_cost_and_the_constraints():
    system = NonlinearSystem.from_equations(
        {"x": "a * x + b * u"}, ["x"], ["u"], parameters={"a": 0.5, "b": 2.0}
    ).estimating({"b": (1, 4)})
    estimate = np.array([0.1, 0.5])
    none = X[:, :0]
    assert system.predicted(X, U, none, estimate) == pytest.approx(0.5 * X + 2.5 * U + 0.1)
    wall = Expression.create(system, "wall", "b * x - a", 0.1)
    assert wall.excess(X, U, none, estimate) == pytest.approx(2.5 * X[:, 0] - 0.5)


@pytest.mark.parametrize("key", NEW_KEYS)
def test_a_new_key_chooses_the_adaptive_method_and_the_others_refuse_it_by_name(key):
    values = MATRICES | QUADRATIC | {"disturbance.radius": 0.1, key: NEW_KEYS[key]}
    assert config_from_values(values).problem.method == "adaptive"
    for method in ("sdp", "tube"):
        name = key.removesuffix(".expression")
        with pytest.raises(InputError, match=f"{name}.* method: {method} cannot take"):
            config_from_values(values | {"method": method})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cost.weights.powr": 1.0}, "cost.weights has powr, .* Did you mean power"),
        ({"cost.weights.x": -1.0}, "cost.weights.x is -1"),
        ({"cost.stage": "x +"}, "cost.stage, at character"),
        ({"cost.terminal": "power"}, "cost.terminal uses an input"),
        ({"cost.terminal": "x**2", "cost.Qf": 1.0}, "cost.Qf and cost.terminal are both set"),
        ({"reference.values.power": 1.0}, "reference.values.power .* add cost.weights.power"),
        ({"reference.values.x": "nan"}, "reference.values.x holds nan"),
        ({"constraints.heat.expression": "power - 1"}, "constraints.heat.alpha is missing"),
        ({"constraints.heat.expression": "k - 1"}, "heat.expression uses no state and no input"),
        ({"model.algebraic.z": "z - x"}, "model.algebraic.z is set, but only model.equations"),
        ({"model.integrator": "euler"}, "model.integrator is 'euler'"),
        ({"solver.iterations": 0}, "solver.iterations is 0"),
        ({"cost.R": 0.0}, "cost.R is .* positive definite"),
    ],
)
def test_a_mistake_is_reported_once_by_its_key(changes, words):
    with pytest.raises(InputError, match=words) as refusal:
        config_from_values(MATRICES | QUADRATIC | changes)
    assert len(refusal.value.mistakes) == 1


def test_a_suggestion_compares_only_a_few_short_names(monkeypatch):
    compared = []
    monkeypatch.setattr(
        translation, "get_close_matches", lambda name, known, **_: compared.append((name, known))
    )
    translation.suggestion("ab" * 90, [f"{'ba' * 90}{index}" for index in range(500)])
    ((name, known),) = compared
    assert len(name) * len(known) <= 400


@pytest.mark.parametrize(
    "system",
    [
        LinearSystem.create(-1.0, 1.0).discretised(0.05),
        NonlinearSystem.from_equations({"x": "u - x**3"}, ["x"], ["u"]).discretised(0.05),
    ],
)
def test_a_problem_has_the_period_of_its_discretised_system(system):
    cost = Cost.create(system, 1.0, 1.0)
    assert Problem.create(system, cost, 5).period == 0.05
    with pytest.raises(InputError, match=r"period is 0.1, but the system was discretised for 0.05"):
        Problem.create(system, cost, 5, period=0.1)


def test_a_rotor_that_is_safe_at_rest_is_costed_from_its_hover():
    system = NonlinearSystem.from_equations({"v": "v + speed**2 - 4"}, ["v"], ["speed"])
    limits = InputLimits.create(system, 0, 5)
    problem = Problem.create(system, Cost.create(system, 1.0, 1.0), 5, limits=limits)
    assert stage_costs(problem, X, U, X) == pytest.approx((U[:, 0] - 2) ** 2)


@pytest.mark.parametrize(
    ("key", "value"),
    [("model.integrator", "radau"), ("model.algebraic.z", "z - x"), ("reference.values.x", 1.0)],
)
def test_the_tube_refuses_a_key_of_the_equations_by_name(key, value):
    values = {name: each for name, each in MATRICES.items() if name not in ("model.A", "model.B")}
    values |= QUADRATIC | {"model.equations.x": "x + u", "method": "tube", key: value}
    with pytest.raises(InputError, match=f"{key} is set, which method: tube cannot take"):
        config_from_values(values)


def test_the_tube_refuses_a_cost_from_python_by_name():
    system = LinearSystem.create(0.9, 0.1)
    with pytest.raises(InputError, match=r"cost.stage is set, which method: tube cannot take"):
        Problem.create(system, Cost.create(system, stage="x1**4"), 5, radius=0.1, method="tube")
