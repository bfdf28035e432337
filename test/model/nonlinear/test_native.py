import pickle
import shutil

import casadi as ca
import numpy as np
import pytest

from drmpc_ros import LookupTable, NonlinearSystem, load_config
from drmpc_ros.model.nonlinear import native
from drmpc_ros.model.nonlinear.integration import Stepper
from drmpc_ros.model.nonlinear.rowwise import Rowwise
from drmpc_ros.planning.planner import make_planner

ROWS = np.vstack([np.random.default_rng(0).normal(size=(20, 2)), [np.nan, 0], [np.inf, 1]])


@pytest.fixture
def long_function():
    z = ca.SX.sym("z", 2)
    x, y = ca.vertsplit(z)
    for _ in range(25):
        x, y = ca.sin(x) * y + ca.fmin(x, 0.3) / 7, ca.if_else(x > y, ca.tanh(x), ca.fabs(y) ** 0.7)
    table = LookupTable.create("curve", [-2, 0, 1, 3], [1, 0, 2, 1])
    implicit = NonlinearSystem.from_equations({"x": "z"}, "x", "u", algebraic={"z": "z + z**3 - x"})
    x = implicit.equations.function(table(x), 0, [], [], [])
    return Rowwise(z, ca.vertcat(x, y), [0, 1])


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_machine_code_gives_the_numbers_of_the_interpreter(long_function, monkeypatch):
    monkeypatch.delenv("CC", raising=False)
    expected = long_function(ROWS)
    copy = pickle.loads(pickle.dumps(long_function.compile()))
    assert copy._native.result(native.TIMEOUT) is not None
    for ours, theirs in zip(copy(np.asfortranarray(ROWS)), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)


@pytest.mark.parametrize("compiler", ["false", "true", "no-such-compiler", "'"])
def test_no_compiler_is_needed(long_function, monkeypatch, compiler):
    monkeypatch.setenv("CC", compiler)
    expected = long_function(ROWS)[1]
    assert long_function.compile()._native.result(native.TIMEOUT) is None
    np.testing.assert_array_equal(long_function(ROWS)[1], expected)


def test_the_model_is_derived_before_the_first_step():
    config = load_config("car")
    Stepper.of.cache_clear()
    make_planner(config.problem)
    assert "_whole" in vars(config.problem.system._stepper)
