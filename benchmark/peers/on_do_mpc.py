"""do-mpc's nominal and multi-stage controllers, with its default solver, IPOPT."""

import warnings
from typing import Any

import numpy as np

from benchmark.peers.nominal import Nominal
from benchmark.peers.rivals import RivalProblem, Step


class Mpc:
    """A `Nominal` problem with hard bounds, from the last solution and its multipliers."""

    def __init__(self, problem: Nominal) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._mpc, self._target = _tracking(problem)

    def set_reference(self, reference: np.ndarray) -> None:
        self._target["_p", 0, "r"] = reference

    def step(self, state: np.ndarray) -> tuple[np.ndarray | None, bool]:
        return self._mpc.make_step(state[:, None]).ravel(), self._mpc.solver_stats["success"]


def nominal(problem: RivalProblem) -> Step:
    """MPC that takes the disturbance to be zero."""
    return _controller(problem, np.zeros((1, problem.E.shape[1])))


def multi_stage(problem: RivalProblem) -> Step:
    """Scenario-tree MPC with a robust horizon of 1.

    The scenarios are zero and both ends of each axis of the disturbance ball. They hold the worst
    case of a constraint that one entry of `w` drives, as in the paper's first example. Their full
    grid, which `set_uncertainty_values` builds, would be slower and would leave the ball.
    """
    axes = problem.radius * np.eye(problem.E.shape[1])
    return _controller(problem, np.vstack([np.zeros(len(axes)), axes, -axes]))


def _controller(problem: RivalProblem, scenarios: np.ndarray) -> Step:
    with warnings.catch_warnings():
        # do-mpc warns of its missing optional features, and CasADi of how do-mpc calls NumPy.
        warnings.simplefilter("ignore")
        mpc = _set_up(problem, scenarios)

    def step(state: np.ndarray) -> np.ndarray:
        command = mpc.make_step(np.asarray(state, dtype=float).reshape(-1, 1))
        if not mpc.solver_stats["success"]:
            raise RuntimeError(f"do-mpc failed at {state}: {mpc.solver_stats['return_status']}")
        return command.ravel()

    return step


def _set_up(problem: RivalProblem, scenarios: np.ndarray) -> Any:
    """do-mpc's `MPC` with a branch for each row of `scenarios`: that branch's `w` at every step."""
    import do_mpc

    model = do_mpc.model.Model("discrete")
    x = model.set_variable("_x", "x", (problem.A.shape[1], 1))
    u = model.set_variable("_u", "u", (problem.B.shape[1], 1))
    w = model.set_variable("_p", "w", (problem.E.shape[1], 1))
    model.set_rhs("x", problem.A @ x + problem.B @ u + problem.E @ w)
    model.setup()
    x, u, w = model.x["x"], model.u["u"], model.p["w"]

    mpc = do_mpc.controller.MPC(model)
    mpc.settings.n_horizon = problem.horizon
    mpc.settings.n_robust = int(len(scenarios) > 1)
    mpc.settings.t_step = 1.0
    mpc.settings.store_lagr_multiplier = False
    mpc.settings.supress_ipopt_output()
    mpc.set_objective(lterm=x.T @ problem.Q @ x + u.T @ problem.R @ u, mterm=x.T @ problem.Qf @ x)
    # This term weighs changes of the input, which the problem leaves free.
    mpc.set_rterm(u=0.0)
    # On the successor, because the present state may break a constraint and cannot be changed.
    successor = problem.A @ x + problem.B @ u + problem.E @ w
    mpc.set_nl_cons("half_spaces", problem.normals @ successor - problem.limits, ub=0.0)
    values = mpc.get_p_template(len(scenarios))
    for index, scenario in enumerate(scenarios):
        values["_p", index, "w"] = scenario
    mpc.set_p_fun(lambda _time: values)
    mpc.setup()
    mpc.set_initial_guess()
    return mpc


def _tracking(problem: Nominal) -> tuple[Any, Any]:
    """do-mpc's `MPC` on the model that the other peers get, and the holder of its set-point."""
    import do_mpc

    (n, m), model = problem.B.shape, do_mpc.model.Model("discrete")
    x, u = model.set_variable("_x", "x", (n, 1)), model.set_variable("_u", "u", (m, 1))
    model.set_variable("_p", "r", (n, 1))
    model.set_rhs("x", problem.following(x, u))
    model.setup()
    error, u = model.x["x"] - model.p["r"], model.u["u"]

    mpc = do_mpc.controller.MPC(model)
    mpc.settings.n_horizon, mpc.settings.t_step = problem.horizon, problem.period
    mpc.settings.store_lagr_multiplier = False
    mpc.settings.supress_ipopt_output()
    stage = error.T @ problem.Q @ error + u.T @ problem.R @ u
    mpc.set_objective(lterm=stage, mterm=error.T @ problem.Qf @ error)
    mpc.set_rterm(u=0.0)
    mpc.bounds["lower", "_x", "x"] = problem.state_min
    mpc.bounds["upper", "_x", "x"] = problem.state_max
    mpc.bounds["lower", "_u", "u"] = problem.input_min
    mpc.bounds["upper", "_u", "u"] = problem.input_max
    target = mpc.get_p_template(1)
    mpc.set_p_fun(lambda _time: target)
    mpc.setup()
    mpc.set_initial_guess()
    return mpc, target
