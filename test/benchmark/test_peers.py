"""A comparison is fair only if each peer solves the problem that it is said to."""

import cvxpy as cp
import numpy as np
import pytest

from benchmark import turns
from benchmark.peers.nominal import NominalLoop, build
from benchmark.peers.remote import VARIABLE, RemoteLoop
from benchmark.problems import nominal, plant, wall

PROBLEM = nominal(wall("sdp").problem)
TIGHT = {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iter": 100_000}
SOLVERS = [
    ("daqp", {}),
    ("osqp", {"condensed": True, **TIGHT}),
    ("osqp", {"condensed": False, **TIGHT}),
]


def first_input(state, reference, penalty):
    x, u = cp.Variable((PROBLEM.horizon + 1, 2)), cp.Variable((PROBLEM.horizon, 1))
    cost = sum(cp.quad_form(each - reference, PROBLEM.Q) for each in x[:-1])
    cost += cp.quad_form(x[-1] - reference, PROBLEM.Qf) + 0.1 * cp.sum_squares(u)
    rules = [x[0] == state, x[1:] == x[:-1] @ PROBLEM.A.T + u @ PROBLEM.B.T, cp.abs(u) <= 4]
    if penalty is None:
        rules.append(x[1:, 0] <= 1)
    else:
        cost += penalty * cp.sum_squares(cp.pos(x[1:, 0] - 1))
    cp.Problem(cp.Minimize(cost), rules).solve(cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
    return u.value[0]


@pytest.mark.parametrize("penalty", [None, 100.0])
@pytest.mark.parametrize(("solver", "settings"), SOLVERS)
def test_a_peer_s_command_is_the_optimum(solver, settings, penalty):
    mpc = build(solver, PROBLEM, {"penalty": penalty, **settings})
    # The wall binds in the first two, and the input limit in the last.
    for state, position in (([0.9, 0.5], 1.5), ([0.95, 0.2], 1.2), ([0.0, 0.0], -3.0)):
        reference = np.array([position, 0.0])
        mpc.set_reference(reference)
        command, solved = mpc.step(np.array(state))
        assert solved
        assert command == pytest.approx(first_input(state, reference, penalty), abs=1e-4)


def test_a_loop_in_another_process_is_the_same_loop(monkeypatch):
    monkeypatch.delenv(VARIABLE, raising=False)
    script, settings = turns.script(wall("sdp"), 70), {"penalty": 1e5}
    here = NominalLoop(build("daqp", PROBLEM, settings), PROBLEM, *script)
    there = RemoteLoop("daqp", settings, PROBLEM, *script)
    turns.take_turns([here, there], 70)
    there.close()
    assert np.array(there.trace.states) == pytest.approx(np.array(here.trace.states))
    assert len(there.trace.seconds) == 70


def test_a_missing_peer_is_named_with_its_fix(monkeypatch, tmp_path):
    script = turns.script(wall("sdp"), 1)
    monkeypatch.delenv(VARIABLE, raising=False)
    with pytest.raises(ImportError, match=f"on_nothing.*Set {VARIABLE}"):
        RemoteLoop("nothing", {}, PROBLEM, *script)
    monkeypatch.setenv(VARIABLE, str(tmp_path / "python"))
    with pytest.raises(ImportError, match=f"{VARIABLE} is .* does not run"):
        RemoteLoop("acados", {}, PROBLEM, *script)


def test_the_nominal_problem_keeps_every_bound_or_refuses():
    problem = nominal(plant("afti16").problem)
    assert problem.state_max.tolist() == [np.inf, 0.5, np.inf, 100]
    assert problem.state_min.tolist() == [-np.inf, -0.5, -np.inf, -100]
    with pytest.raises(ValueError, match="offset"):
        nominal(plant("cartpole").problem)
