"""The quadratic program on DAQP: the shortest move from the unconstrained optimum to a safe plan.

Its matrices are fixed, so a solve changes only the bounds, and starts from the last active set.
The solver sees a thinned tail. Every answer is then checked at every stage, whatever it said.
"""

import time
from typing import Any

import daqp
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.maps import largest
from drmpc_ros.planning.tube.prediction import Prediction
from drmpc_ros.planning.tube.rows import SIGNS, Rows

# Each stage is tighter in the program than the one before by this much, in internal units. A
# shifted plan then has room to spare, which absorbs the solver's rounding.
TIGHTENING = 1e-6
# The tail is tighter by this share of the hard margin, for what happens between its rows.
TAIL_TIGHTENING = 0.02
# Between two rows of the thinned tail, a response leaves the straight line by this share at most.
THINNING = 0.02
TOLERANCE, RELATIVE_TOLERANCE = 1e-9, 1e-14
REPAIRS = 8
# What a squared unit of violation costs in recovery, per unit of distance to the target.
PENALTY = 10.0
_SOFT, _INFEASIBLE = 8, -1


class Program:
    """`room` is each side's bound at each stage, less its margin. `seconds` adds up DAQP's time."""

    def __init__(self, prediction: Prediction, rows: Rows, hard: Array, horizon: int) -> None:
        self._prediction, self.seconds = prediction, 0.0
        self._horizon, self._on_states = horizon, rows.on_states
        kept = np.zeros((prediction.stages, len(rows.normals)), dtype=bool)
        kept[: horizon + 1], kept[0, : rows.on_states] = True, False
        near = kept.copy()
        near[horizon, rows.on_states :] = False
        for row, response in enumerate(prediction.tail.transpose(1, 0, 2)):
            kept[horizon + _thinned(response[:-1]), row] = True
        kept[-1] = True
        stages = np.minimum(np.arange(1, len(kept) + 1), horizon + 1)[:, None]
        tighter = TIGHTENING * stages + TAIL_TIGHTENING * hard * (stages > horizon)
        self._hard = _Solver(prediction, kept, tighter, 0)
        self._soft = _Solver(prediction, near, tighter, rows.on_states)

    def solve(self, free: Array, room: Array) -> tuple[str, Array]:
        """Return the status, and the checked plan nearest to `free` if that is optimal."""
        excess = self._excess(free, room)
        if largest(excess) <= 0:
            return "optimal", free
        solver = self._hard
        slack = solver.slack(excess)
        for _ in range(REPAIRS):
            status, plan = self._moved(solver, free, slack)
            if status != "optimal":
                return status, free
            excess = self._excess(plan, room)
            if _passes(excess, plan):
                return status, plan
            if not solver.tighten(slack, excess):
                return "infeasible" if _passes(excess.take(solver.places), plan) else "failed", free
        return "failed", free

    def solve_soft(self, free: Array, room: Array, distance: float) -> tuple[str, Array]:
        """As `solve`, over the horizon alone, and with a price on the states' rows."""
        self._soft.penalty = PENALTY * max(distance, 1.0)
        status, plan = self._moved(self._soft, free, self._soft.slack(self._excess(free, room)))
        inputs = self._excess(plan, room)[:, : self._horizon, self._on_states :]
        passed = status == "optimal" and (not inputs.size or _passes(inputs - 1e-5, plan))
        return "optimal" if passed else "failed", plan

    def _excess(self, plan: Array, room: Array) -> Array:
        values, beyond = self._prediction.values(plan)
        excess = SIGNS * values
        excess -= room
        excess[:, -1] += beyond
        return excess

    def _moved(self, solver: "_Solver", free: Array, slack: Array) -> tuple[str, Array]:
        started = time.perf_counter()
        status, move = solver.solve(slack)
        self.seconds += time.perf_counter() - started
        return status, free + self._prediction.of_variables.dot(move)


class _Solver:
    """DAQP on the `kept` entries of a stages × rows table. The first `soft` rows may be broken."""

    def __init__(self, prediction: Prediction, kept: Array, tighter: Array, soft: int) -> None:
        stages, rows = np.nonzero(kept)
        A = prediction.gradients(stages, rows)
        norms = np.linalg.norm(A, axis=1)
        # No input moves the others in time, so they are only checked.
        movable = norms > 1e-10
        self._stages, self._rows = stages[movable], rows[movable]
        # DAQP would take a short row for zero.
        self._factors = np.maximum(1e-2 / norms[movable], 1.0)
        self._A = A[movable] * self._factors[:, None]
        flat = self._stages * kept.shape[1] + self._rows
        self.places, self._tighter = np.array([flat, flat + kept.size]), tighter.take(flat)
        self._signed = self._factors * SIGNS[:, 0]
        self._sense = np.where(self._rows < soft, _SOFT, 0).astype(np.intc)
        self._none, self.penalty = np.zeros(prediction.variables), 0.0
        self._model: Any = None

    def slack(self, excess: Array) -> Array:
        """Return how far a move may raise each side of each of our rows."""
        return -self._tighter - excess.take(self.places)

    def tighten(self, slack: Array, excess: Array) -> bool:
        """Take room from our rows on either side of each failed stage, if there are any."""
        cuts = np.zeros(slack.shape)
        for side, row in np.argwhere(excess.max(axis=1) > TOLERANCE):
            ours, broken = np.flatnonzero(self._rows == row), excess[side, :, row]
            stages = self._stages[ours]
            if not len(stages) or broken[: stages[0]].max(initial=0.0) > TOLERANCE:
                return False
            after = np.maximum.reduceat(broken, stages)
            worst = np.maximum(after, np.append(0.0, after[:-1]))
            # A row that has room left must give that up first.
            cuts[side, ours] = np.where(worst > 0, 1.5 * worst - broken[stages], 0.0)
        slack -= cuts
        return bool(cuts.any())

    def solve(self, slack: Array) -> tuple[str, Array]:
        if not len(self._A):
            return "optimal", self._none
        upper, lower = slack * self._signed
        if self._model is None:
            self._model, H = daqp.Model(), np.eye(len(self._none))
            self._model.settings = {"primal_tol": 1e-8, "iter_limit": 20 * len(H) + 1000}
            flag = self._model.setup(H, None, self._A, upper, lower, self._sense.copy())[0]
        else:
            flag = self._model.update(bupper=upper, blower=lower)
        if flag >= 0:
            if self.penalty:
                softness = self._factors**2 / self.penalty
                self._model.soft_weights(rho_l=softness, rho_u=softness)
            move, _, flag, _ = self._model.solve()
            if flag > 0:
                return "optimal", move
        # The active set of a failure is a poor start, and DAQP keeps no data from a refusal.
        self._model = None
        return "infeasible" if flag == _INFEASIBLE else "failed", self._none


def _passes(excess: Array, plan: Array) -> bool:
    """Written so that a NaN fails."""
    worst = largest(excess)
    return worst <= TOLERANCE or worst <= RELATIVE_TOLERANCE * float(np.abs(plan).max())


def _thinned(response: Array) -> Array:
    """Return steps between which the vector `response` is nearly straight."""
    sizes = np.linalg.norm(response - response[-1], axis=1)
    steps, stride, allowed = [0], 1, THINNING * sizes.max()
    while steps[-1] < len(response) - 1 and sizes[steps[-1] :].max() > allowed / 20:
        start, stride = steps[-1], min(2 * stride, len(response) - 1 - steps[-1])
        while stride > 1:
            line = np.linspace(response[start], response[start + stride], stride + 1)
            if np.linalg.norm(response[start : start + stride + 1] - line, axis=1).max() <= allowed:
                break
            stride = stride * 3 // 4
        steps.append(start + stride)
    return np.array(steps)
