"""A solver that is updated in place answers as a new one does, and outlives a panic."""

import clarabel
import cvxpy as cp
import numpy as np
import pytest

from drmpc_ros.planning.sdp.conic.compiled import Compiled, Square
from drmpc_ros.planning.sdp.conic.solver import CAREFUL, ConicSolver


class Projection:
    """minimise weight·‖x‖² − 2 pull'x subject to normal'x = bound: a parameter in each part."""

    def __init__(self):
        self.x = cp.Variable(3)
        shapes = {"weight": (1, 1), "pull": (3,), "normal": (3,), "bound": ()}
        self.parameters = {name: cp.Parameter(shape) for name, shape in shapes.items()}
        weight, pull, normal, bound = self.parameters.values()
        problem = cp.Problem(cp.Minimize(-2 * pull @ self.x), [normal @ self.x == bound])
        self.compiled = Compiled(problem, [Square(self.x, [0], np.eye(3), weight)])
        self.values = {}
        self.set(weight=1.0, pull=np.ones(3), normal=np.array([1.0, 2.0, 3.0]), bound=1.0)

    def set(self, **values):
        self.values |= values
        self.compiled.set((self.parameters[name], value) for name, value in values.items())

    def optimum(self, held):
        """The closed form, with the first entries held."""
        weight, pull, normal, bound = self.values.values()
        count = len(held)
        free, rest = pull[count:] / weight, normal[count:]
        miss = bound - normal[:count] @ held - rest @ free
        x = np.append(held, free + rest * miss / (rest @ rest))
        return x, weight * x @ x - 2 * pull @ x


@pytest.mark.parametrize("held", [0, 1])
def test_every_change_of_a_parameter_reaches_the_solver(held):
    rng, projection = np.random.default_rng(0), Projection()
    solver = ConicSolver(projection.compiled, CAREFUL, np.arange(3) >= held)
    # Few values, so that a parameter often stays as it is or goes back to an earlier one.
    choices = {
        name: rng.uniform(0.5, 2, (2, *np.shape(value)))
        for name, value in projection.values.items()
    }
    for name in rng.choice(list(choices), 60):
        projection.set(**{name: rng.choice(choices[name])})
        given = rng.normal(size=3)
        outcome = solver.solve(given if held else None)
        x, value = projection.optimum(given[:held])
        assert outcome.status == "optimal"
        assert outcome.x == pytest.approx(x, abs=1e-6)
        assert outcome.value == pytest.approx(value, abs=1e-6)


class PanicException(BaseException):
    pass


def raising(error):
    def make(*arguments):
        raise error

    return make


def test_a_panic_is_a_failed_solve_but_an_interrupt_is_not(monkeypatch):
    projection = Projection()
    solver = ConicSolver(projection.compiled, CAREFUL)
    monkeypatch.setattr(clarabel, "DefaultSolver", raising(PanicException))
    assert solver.solve().status == "failed"
    monkeypatch.setattr(clarabel, "DefaultSolver", raising(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    monkeypatch.undo()
    assert solver.solve().x == pytest.approx(projection.optimum(np.zeros(0))[0], abs=1e-6)
