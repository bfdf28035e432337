import pickle

import casadi as ca
import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

from drmpc_ros import InputError, LookupTable, NonlinearSystem, SizeError
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.nonlinear.tables import MAX_TABLE_POINTS

X = np.array([0.0, 0.5, 1.2, 2.0, 3.5, 4.0])
Y = np.array([1.0, 2.0, 0.5, -1.0, 0.0, 1.0])
PLACES = np.linspace(-5.1, 9.1, 41)
MODEL = {
    "period": 1.0,
    "horizon": 5,
    "model.states": ["x"],
    "model.inputs": ["u"],
    "model.equations.x": "curve(x) + u",
    "cost.Q": 1.0,
    "cost.R": 1.0,
}


def along(system):
    zeros = np.zeros((len(PLACES), 1))
    following, jacobians = system.linearised(PLACES[:, None], zeros, zeros[:, :0], np.zeros(1))
    return following[:, 0], jacobians[:, 0, 0]


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("kind", "degree"), [("linear", 1), ("cubic", 3)])
def test_a_table_is_the_spline_through_its_points(kind, degree, periodic):
    table = LookupTable.create("curve", X[::-1], Y[::-1], kind, periodic)
    system = NonlinearSystem.from_equations({"x": "curve(x) + u"}, ["x"], ["u"], tables=[table])
    spline = make_interp_spline(X, Y, degree, bc_type="periodic" if periodic else None)
    inside = PLACES % 4 if periodic else PLACES.clip(0, 4)
    values, slopes = along(pickle.loads(pickle.dumps(system)))
    assert values == pytest.approx(spline(inside))
    assert slopes == pytest.approx(spline(inside, 1) * (periodic or (inside == PLACES)))
    assert [table(x) for x in X] == pytest.approx(Y)


@pytest.mark.parametrize(
    "text", ["{x},{y}\n", "{x};{y}\r\n", "{x}\t{y}\n"], ids=["comma", "semicolon", "tab"]
)
def test_a_file_gives_the_table_of_its_points(tmp_path, text):
    rows = [("speed", "drag"), *zip(X, Y, strict=True)]
    (tmp_path / "curve.csv").write_text("".join(text.format(x=x, y=y) for x, y in rows))
    read = config_from_values(MODEL | {"model.tables.curve.file": "curve.csv"}, tmp_path)
    written = config_from_values(MODEL | {"model.tables.curve.x": X, "model.tables.curve.y": Y})
    assert along(read.problem.system)[0] == pytest.approx(along(written.problem.system)[0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"x": "0 1 2"}, r"model.tables.curve.y is missing"),
        ({"x": "0 1 2", "y": "0 1"}, r"curve.x has 3 numbers and model.tables.curve.y has 2"),
        ({"x": "0 2 2", "y": "0 1 2"}, r"model.tables.curve.x is out of order: point 3"),
        ({"x": "0 1 2", "y": "0 nan 2"}, r"model.tables.curve.y holds nan"),
        ({"x": "0 1", "y": "0 1", "periodic": True}, r"curve is periodic, but begins at 0"),
        ({"x": "0 1", "y": "0 1", "kind": "quintic"}, r"curve.kind is 'quintic'"),
        ({"x": "0 1", "file": "a.csv"}, r"model.tables.curve has both a file and points"),
        ({"file": "none.csv"}, r"model.tables.curve.file"),
    ],
)
def test_a_bad_table_is_named_once(tmp_path, keys, words):
    table = {f"model.tables.curve.{key}": value for key, value in keys.items()}
    with pytest.raises(InputError, match=words) as refusal:
        config_from_values(MODEL | table, tmp_path)
    assert len(refusal.value.mistakes) == 1


def test_a_table_past_the_limit_is_refused(tmp_path):
    (tmp_path / "long.csv").write_text("".join(f"{x},1.5\n" for x in range(MAX_TABLE_POINTS + 1)))
    with pytest.raises(SizeError, match=r"model.tables.curve.* past the limit of 10,000"):
        config_from_values(MODEL | {"model.tables.curve.file": "long.csv"}, tmp_path)


@pytest.mark.parametrize("kind", ["linear", "cubic"])
def test_a_table_has_exact_derivatives_in_both_modes(kind):
    x = ca.SX.sym("x")
    value = x * LookupTable.create("curve", X, Y, kind)(x)
    forward = ca.jacobian(value, x)
    slopes = [forward, ca.gradient(value, x), ca.jacobian(forward, x), ca.hessian(value, x)[0]]
    spline = make_interp_spline(X, Y, 1 if kind == "linear" else 3)
    first = spline(0.7) + 0.7 * spline(0.7, 1)
    second = 2 * spline(0.7, 1) + 0.7 * spline(0.7, 2)
    found = ca.Function("slopes", [x], [ca.vertcat(*slopes)])(0.7).full().ravel()
    assert found == pytest.approx([first, first, second, second], rel=1e-12)
