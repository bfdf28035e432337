import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime

from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.system import NonlinearSystem
from drmpc_ros.model.system import LinearSystem

NONE = np.zeros(0)
PENDULUM = {"angle": "rate", "rate": "-g / length * sin(angle) + torque + wind * cos(angle)"}


def pendulum(equations=PENDULUM, length=0.5):
    parameters = {"length": length, "g": 9.81}
    return NonlinearSystem.from_equations(
        equations, ["angle", "rate"], ["torque"], parameters=parameters, measured=["wind"]
    ).discretised(0.05)


def swing(x, u, d, p):
    return [x[1], -p["g"] / p["length"] * ca.sin(x[0]) + u[0] + d[0] * ca.cos(x[0])]


def one_state(text):
    return NonlinearSystem.from_equations({"x": text}, ["x"], ["u"])


def points(count):
    return np.split(np.random.default_rng(0).normal(size=(count, 4)), [2, 3], axis=1)


def integrated(rates, state, period):
    return solve_ivp(lambda _, x: rates(x), (0, period), state, "LSODA", rtol=1e-10, atol=1e-12).y


def test_a_period_is_the_solution_of_the_equations():
    for x, u, d in zip(*points(5), strict=True):
        exact = integrated(lambda x: swing(x, u, d, {"g": 9.81, "length": 0.5}), x, 0.05)[:, -1]  # noqa: B023
        assert pendulum().step(x, u, np.zeros(2), d) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("length", [0.5, 1e-3], ids=["one step", "substeps"])
def test_the_jacobians_are_the_slopes_of_the_prediction(length):
    system, load = pendulum(length=length), np.array([0.1, -0.2])
    for x, u, d in zip(*points(4), strict=True):
        (following,), (jacobian,) = system.linearised(x[None], u[None], d[None], load)
        assert following == pytest.approx(system.predict(x, u, d, 0 * load) + load)
        point = np.append(x, u)
        slopes = approx_fprime(point, lambda z, d=d: system.predict(z[:2], z[2:], d, load))
        assert jacobian == pytest.approx(slopes, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("speed", [0.3, 1.0, 20.0])
def test_tyres_that_stiffen_at_low_speed_are_integrated_stably(speed):
    def car(x, u):
        front, rear = 8e4 * (u[0] - (x[0] + 1.2 * x[1]) / speed), -9e4 * (x[0] - 1.4 * x[1]) / speed
        return [(front + rear) / 1500 - speed * x[1], (1.2 * front - 1.4 * rear) / 2500 + x[0] ** 3]

    system = NonlinearSystem.create(car, ["vy", "r"], ["steering"]).discretised(0.05)
    x, u = np.array([0.05, -0.1]), np.array([0.1])
    exact = integrated(lambda x: car(x, u), x, 0.05)[:, -1]
    assert system.step(x, u, np.zeros(2)) == pytest.approx(exact, abs=1e-4)


def test_a_function_and_any_spelling_of_its_text_are_one_model():
    options = {"parameters": {"g": 9.81, "length": 0.5}, "measured": ["wind"]}
    function = NonlinearSystem.create(swing, ["angle", "rate"], ["torque"], **options)
    respelt = {"rate": "torque + cos(angle)*wind - sin(angle)*g/length", "angle": " rate"}
    for same in (function.discretised(0.05), pendulum(respelt), pendulum(length=2)):
        for key, data in pendulum().identity().items():
            assert same.identity()[key] == pytest.approx(data, rel=1e-12)
    other = pendulum(PENDULUM | {"angle": "1.0001 * rate"}).identity()["model.equations"]
    assert other != pytest.approx(pendulum().identity()["model.equations"])


def test_other_parameters_share_the_derivatives_and_leave_the_first_system_alone():
    short, arguments = pendulum(), (*points(3), np.zeros(2))
    before = short.linearised(*arguments)[1]
    long = short.with_parameters({"length": 2})
    assert long.equations is short.equations is pendulum(length=2).equations
    assert np.array_equal(
        long.linearised(*arguments)[1], pendulum(length=2).linearised(*arguments)[1]
    )
    assert not np.allclose(long.linearised(*arguments)[1], before)
    assert np.array_equal(short.linearised(*arguments)[1], before)
    with pytest.raises(InputError, match=r"plant.parameters.mass is not .* has g, length"):
        short.with_parameters({"mass": 1}, "plant")


def test_affine_equations_are_discretised_exactly():
    system = pendulum({"angle": "rate + 1", "rate": "-g / length * angle + torque - 2 * wind"})
    A, G = [[0, 1], [-19.62, 0]], [0, -2]
    matrices = LinearSystem.create(A, [0, 1], offset=[1, 0], G=G).discretised(0.05)
    assert system.linear.known == pytest.approx(matrices.known, abs=1e-14)
    assert np.allclose(system.E, matrices.E, rtol=0, atol=1e-14)


@pytest.mark.parametrize("text", ["x * u", "x + sign(u)", "abs(x)", "x if x > 0 else 2 * x"])
def test_what_only_looks_affine_is_not(text):
    assert one_state(text).linear is None


def test_a_model_may_have_loads_of_its_own():
    def base(x, u, load):
        return (1 + load[0]) * u[0] * ca.vertcat(ca.cos(x[1]), 0)

    system = NonlinearSystem.create(base, ["x", "yaw"], ["v"], loads=["slip"]).discretised(0.1)
    x, u = np.array([1.0, math.pi / 3]), np.array([2.0])
    assert system.n_loads == 1
    assert system.predict(x, u, NONE, np.array([-0.5])) == pytest.approx([1.05, x[1]])


@pytest.mark.parametrize("x", [-1.0, math.nan, -math.inf])
@pytest.mark.filterwarnings("error")
def test_nan_comes_out_as_nan_in_its_own_row(x):
    system = one_state("u - 50 * sqrt(x)").discretised(0.1)
    states, none = np.array([[x], [100.0]]), np.zeros((2, 0))
    following, jacobians = system.linearised(states, np.zeros((2, 1)), none, np.zeros(1))
    assert np.isnan(following[0, 0]) and following[1, 0] == pytest.approx(7.5**2, rel=1e-3)
    assert np.isfinite(jacobians[1]).all()


@pytest.mark.parametrize(
    ("text", "x"), [("x * sqrt(x**2)", 0.0), ("sqrt(max(x, 0))", -1.0), ("sqrt(-x) ** 4", 0.0)]
)
@pytest.mark.parametrize("period", [None, 0.1])
def test_a_point_with_no_derivative_has_the_slopes_beside_it(text, x, period):
    system = one_state(f"u**3 - {text}")
    system = system.discretised(period) if period else system
    state, command = np.array([[x]]), np.array([[-1e-2]])
    jacobian = system.linearised(state, command, np.zeros((1, 0)), np.zeros(1))[1]
    assert jacobian.ravel() == pytest.approx([1, 3e-5] if period else [0, 3e-4], abs=1e-5)


def test_copies_threads_and_long_batches_agree():
    system, (x, u, d), load = pendulum(), points(600), np.zeros(2)
    whole = system.linearised(x, u, d, load)[1]
    assert np.array_equal(pickle.loads(pickle.dumps(system)).linearised(x, u, d, load)[1], whole)
    with ThreadPoolExecutor(4) as pool:
        rows = pool.map(lambda k: system.linearised(x[[k]], u[[k]], d[[k]], load)[1], range(600))
        assert np.allclose(np.vstack(list(rows)), whole)


def test_the_model_is_shown_as_it_was_read():
    lines = ["dangle/dt = rate", f"drate/dt = {PENDULUM['rate']}", "g = 9.81", "length = 0.5"]
    assert pendulum().describe() == lines
    assert NonlinearSystem.create(lambda x, u: x * u, "a", "b").describe() == ["next a = (a*b)"]


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x, u: [x[0], u[0]], "gives 2 values, but needs 1"),
        (lambda x, u, p: x, r"failed on \(x, u\)"),
        (lambda x, u: x if x[0] > 0 else u, "casadi.if_else"),
        (lambda x, u: [math.sin(x[0]) + u[0]], "casadi.sin"),
        (lambda x, u: x + ca.SX.sym("stray"), "uses stray"),
    ],
)
def test_a_function_that_cannot_be_traced_is_explained(function, words):
    with pytest.raises(InputError, match=words):
        NonlinearSystem.create(function, ["x"], ["u"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"equations": {}}, "model.equations.x is missing"),
        ({"equations": {"x": "u", "y": "u"}}, "model.equations.y is not for a state"),
        ({"inputs": []}, "model.inputs is missing"),
        ({"parameters": {"x": 1}}, "model.parameters has x, which is already in model.states"),
        ({"terms": {"u": "x"}}, "model.terms has u, which is already in model.inputs"),
        ({"parameters": {"m": math.nan}}, "model.parameters.m holds nan"),
        ({"angles": ["yaw"]}, "model.angles has yaw"),
        ({"E": [[1], [1]]}, "model.E has 2 rows, but model.states has 1"),
        ({"substeps": 0}, "model.substeps is 0"),
    ],
)
def test_a_mistake_names_its_key(changes, words):
    valid = {"equations": {"x": "x * u"}, "states": ["x"], "inputs": ["u"]}
    with pytest.raises(InputError, match=words):
        NonlinearSystem.from_equations(**valid | changes)


def test_a_linear_model_does_not_import_casadi():
    code = (
        "import sys; from drmpc_ros import Expression, load_config; load_config('demo'); "
        "sys.exit('casadi' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
