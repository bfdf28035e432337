"""Stiff and implicit models, against SciPy's integrators and root finders."""

import math

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime, brentq

from drmpc_ros import InputError, NonlinearSystem

NONE = np.zeros((1, 0))
START = np.array([0.4, -1.0, 0.3])
VOLTS = np.array([3.0])


def motor_rates(x, u, inductance):
    torque = 0.4 * x[2] - 0.2 * ca.sin(x[0]) - 0.01 * x[1] ** 3
    return [x[1], torque / 0.02, (u[0] - 4 * x[2] - 0.4 * x[1]) / inductance]


def motor(inductance, unit=1.0, **options):
    """The current is counted in this `unit`."""

    def rates(x, u):
        *mechanics, current = motor_rates([x[0], x[1], unit * x[2]], u, inductance)
        return [*mechanics, current / unit]

    system = NonlinearSystem.create(rates, ["angle", "rate", "current"], ["volts"], **options)
    return system.discretised(0.02)


def stepped(system, state, command):
    following, jacobians = system.linearised(
        state[None], command[None], NONE, np.zeros(system.n_loads)
    )
    return following[0], jacobians[0]


@pytest.mark.parametrize("integrator", ["auto", "radau"])
@pytest.mark.parametrize("inductance", [1.0, 1e-2, 1e-3, 5e-4, 1e-7])
def test_a_period_and_its_slopes_are_right_however_stiff(inductance, integrator):
    system = motor(inductance, integrator=integrator, substeps=1 + 2 * (integrator == "radau"))
    exact = solve_ivp(
        lambda _, x: motor_rates(x, VOLTS, inductance), (0, 0.02), START, "Radau", rtol=1e-9
    )
    following, jacobian = stepped(system, START, VOLTS)
    assert following == pytest.approx(exact.y[:, -1], abs=2e-4)
    slopes = approx_fprime(np.append(START, VOLTS), lambda z: stepped(system, z[:3], z[3:])[0])
    assert jacobian == pytest.approx(slopes, abs=1e-4)


@pytest.mark.parametrize(("inductance", "integrator"), [(1.0, "rk4"), (1e-5, "radau")])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_choice_of_integrator_is_the_same_in_any_units(inductance, integrator, unit):
    system = motor(inductance, unit)
    state = START / [1, 1, unit]
    assert system.scheme(state[None], VOLTS[None], NONE).integrator == integrator
    expected = stepped(motor(inductance), START, VOLTS)[0]
    assert stepped(system, state, VOLTS)[0] * [1, 1, unit] == pytest.approx(expected)


@pytest.mark.parametrize("inductance", [1.0, 1e-2, 1e-5])
def test_every_way_to_take_a_step_agrees(inductance):
    system = motor(inductance)
    offset = np.array([0.1, 0.2, 0.3])
    point = START[None], VOLTS[None], NONE
    expected = system.linearised(*point, offset)[0][0]
    assert system.predicted(*point, offset)[0] == pytest.approx(expected)
    assert system.predict(START, VOLTS, NONE[0], offset) == pytest.approx(expected)


def test_a_formula_for_the_jacobian_gives_the_step_s_own():
    def jacobian(x, u):
        return ca.jacobian(ca.vertcat(*motor_rates(x, u, 0.1)), ca.vertcat(x, u))

    given_one = stepped(motor(0.1, jacobian=jacobian), START, VOLTS)
    for ours, derived in zip(given_one, stepped(motor(0.1), START, VOLTS), strict=True):
        assert ours == pytest.approx(derived)


def implicit(algebraic, **options):
    return NonlinearSystem.from_equations({"x": "z"}, ["x"], ["u"], algebraic=algebraic, **options)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(-20, 20), st.floats(-20, 20))
def test_a_nonlinear_unknown_is_the_root_and_has_its_slopes(x, u):
    z = brentq(lambda z: z + math.sinh(z) - x - 2 * u, -10, 10, xtol=1e-14)
    system = implicit({"z": "z + sinh(z) - x - 2 * u"})
    following, jacobian = stepped(system, np.array([x]), np.array([u]))
    assert following == pytest.approx([z], abs=1e-9)
    assert jacobian[0] == pytest.approx(np.array([1, 2]) / (1 + math.cosh(z)))


def test_the_guess_picks_the_root_and_no_root_gives_nan():
    def root(x, **options):
        return stepped(implicit({"z": "z**2 - x"}, **options), np.array([x]), VOLTS)[0][0]

    assert root(9.0) == pytest.approx(3)
    assert root(9.0, guess={"z": -1}) == pytest.approx(-3)
    assert math.isnan(root(-9.0))


def test_a_mass_matrix_from_python_is_solved():
    def balance(x, u, z):
        return ca.blockcat([[2, ca.cos(x[0])], [ca.cos(x[0]), 1]]) @ z - u

    system = NonlinearSystem.create(
        lambda x, u, z: z, ["a", "b"], ["f", "g"], algebraic={("aa", "bb"): balance}
    )
    force = np.array([1.0, -2.0])
    expected = np.linalg.solve([[2, math.cos(0.3)], [math.cos(0.3), 1]], force)
    assert stepped(system, np.array([0.3, 0.0]), force)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("algebraic", "words"),
    [
        ({"z": "x - u"}, "model.algebraic.z uses no unknown"),
        ({"z": "z - u", "w": "z + x"}, "model.algebraic.w is an unknown that no such equation"),
        ({"z": "z + w - u", "w": "2 * z + 2 * w - x"}, "determines only 1 of the unknowns"),
        ({"z": "z - sine(x)"}, "model.algebraic.z, at character 5"),
        ({"x": "x - u"}, "model.algebraic has x, which is already in model.states"),
    ],
)
def test_a_bad_algebraic_equation_is_named(algebraic, words):
    with pytest.raises(InputError, match=words):
        implicit(algebraic)


@pytest.mark.parametrize(
    ("x", "fault"),
    [(1.0, None), (0.0, ("model.terms.flow", "derivative")), (-1.0, ("model.terms.flow", "value"))],
)
def test_the_source_of_a_singularity_is_named(x, fault):
    terms = {"drain": "2 * flow", "flow": "sqrt(x)"}
    system = NonlinearSystem.from_equations({"x": "u - drain"}, ["x"], ["u"], terms=terms)
    assert system.singularity(np.array([x]), VOLTS, NONE[0]) == fault


def test_a_nonlinear_unknown_has_exact_second_derivatives():
    f = implicit({"z": "z**3 - x * w", "w": "w - 2 * u"}).equations.function
    x, *others = f.sx_in()
    value = f(x, *others)
    slopes = ca.vertcat(ca.jacobian(ca.jacobian(value, x), x), ca.hessian(value, x)[0])
    found = ca.Function("slopes", [x, *others], [slopes])(8, 0.5, [], [], [])
    assert found.full().ravel() == pytest.approx([-2 / 9 / 32] * 2, rel=1e-10)
