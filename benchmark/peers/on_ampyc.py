"""ampyc's constraint-tightening controllers, robust and stochastic, with cvxpy's default solver.

Both use `ConstraintTighteningSMPC`, which leaves the present state unconstrained. The paper's first
example starts outside its constraint, so `RMPC` and `ConstraintTighteningRMPC` are infeasible
there. ampyc's other stochastic controllers must plan to reach the origin within the horizon, which
the problem does not ask. The terminal weight and the tube's gain are ampyc's own LQR solution.
"""

import contextlib
import io
import logging
import warnings
from types import SimpleNamespace

import numpy as np
from scipy.stats import norm

from benchmark.peers.rivals import RivalProblem, Step

# ampyc needs bounded sets of states and inputs. The first example stays far inside this box.
_BOX = 100.0
_SIDES = 16
# Its polytope arithmetic fails on a set that has shrunk to a point.
_SMALLEST_SHARE = 0.01


def tube(problem: RivalProblem) -> Step:
    """The robust MPC of Chisci, Rossiter and Zappa, which keeps the whole tube in the constraints.

    It gives the commands of `ConstraintTighteningRMPC` wherever that is feasible.
    """
    return _controller(problem, share=1.0)


def stochastic(problem: RivalProblem) -> Step:
    """The stochastic MPC of Kouvaritakis and Cannon, told the true distribution.

    It backs off by the Gaussian quantile, so it violates an active constraint with probability
    `alpha`. That chance constraint is weaker than the problem's AVaR constraint.
    """
    quantile = norm.isf(problem.alpha) * problem.noise_std
    return _controller(problem, share=float(np.clip(quantile / problem.radius, _SMALLEST_SHARE, 1)))


def _controller(problem: RivalProblem, share: float) -> Step:
    """Tighten by `share` of the support for the last disturbance, and by all of it before that."""
    if problem.E.shape != (2, 2):
        raise ValueError(f"E has shape {problem.E.shape}, but the ampyc rivals need (2, 2)")
    n, m = problem.B.shape
    angles = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
    # A polygon around the disturbance ball, which touches it on both axes.
    facets = np.column_stack([np.cos(angles), np.sin(angles)])

    # On import it logs which solver it will use for the offline set computations.
    logging.getLogger("polytope").setLevel(logging.ERROR)
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from ampyc.controllers import ConstraintTighteningSMPC
        from ampyc.noise import ZeroNoise
        from ampyc.systems import LinearSystem

        system = LinearSystem(
            SimpleNamespace(
                n=n,
                m=m,
                A=problem.A,
                B=problem.B,
                C=np.eye(n),
                D=np.zeros((n, m)),
                A_x=np.vstack([problem.normals, np.eye(n), -np.eye(n)]),
                b_x=np.concatenate([problem.limits, np.full(2 * n, _BOX)]),
                A_u=np.vstack([np.eye(m), -np.eye(m)]),
                b_u=np.full(2 * m, _BOX),
                A_w=facets @ np.linalg.inv(problem.E),
                b_w=np.full(_SIDES, problem.radius),
                noise_generator=ZeroNoise(n),
            )
        )
        weights = SimpleNamespace(Q=problem.Q, R=problem.R, N=problem.horizon)
        # ampyc backs off by sqrt(p) times the support, its quantile for uniform noise.
        controller = ConstraintTighteningSMPC(system, weights, p=share**2)

    def step(state: np.ndarray) -> np.ndarray:
        commands, *_, error = controller.solve(np.asarray(state, dtype=float))
        if error is not None:
            raise RuntimeError(f"ampyc failed at {state}: {error}")
        return commands[:, 0]

    return step
