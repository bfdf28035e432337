"""do-mpc's nominal and multi-stage controllers, with its default solver, IPOPT."""

import warnings
from typing import Any

import numpy as np

from benchmark.peers.rivals import RivalProblem, Step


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
