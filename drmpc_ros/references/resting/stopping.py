"""The quickest stop: the fewest periods in which a steady state is within reach.

For a number of periods that is a small QP on the linearised model, in the inputs at a few times.
"""

import daqp
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.planning.preview import ReferenceTrajectory
from drmpc_ros.references.controller_state import ControllerState

# The most unknowns in a QP, unless the model has very many inputs.
_UNKNOWNS = 32
# A nonlinear model must end within this share of its move from where its linearisation does.
_TRUSTED = 0.2

# Rows that are affine in the unknowns, as (stage, row, unknown and constant), and their bounds.
Block = tuple[Array, Array | float, Array | float]


def quickest_stop(current: ControllerState, longest: int) -> ReferenceTrajectory | None:
    """Return a motion whose last row is steady, or None if none takes under `longest` periods.

    It keeps the half-spaces if it can.
    """
    stops = _Stops(current)
    for constrained in (True, False) if stops.walls else (False,):
        too_few = -1
        enough = 0
        while enough <= longest and (best := stops.taking(enough, constrained)) is None:
            too_few = enough
            enough = max(2 * enough, 1)
        if enough > longest or best is None:
            continue
        while enough - too_few > 1 + enough // 16:
            middle = (too_few + enough) // 2
            if (found := stops.taking(middle, constrained)) is None:
                too_few = middle
            else:
                enough = middle
                best = found
        return stops.from_now(best)
    return None


class _Stops:
    """The model after the commands under way: δx⁺ = A δx + B δu + drift, about the latest one."""

    def __init__(self, current: ControllerState) -> None:
        problem = current.problem
        sent = current.sent
        system = current.problem.system
        assert current.state is not None
        self._problem = problem
        self._last = sent[0]
        self._in_flight = sent[:-1][::-1]
        signals = np.zeros(system.n_signals) if current.signals is None else current.signals
        self._known = signals, current.disturbance_estimate
        self._before = self._run(current.state, self._in_flight)
        start = self._before[-1]
        following, jacobians = system.linearised(
            start[None], sent[:1], signals[None], current.disturbance_estimate
        )
        self._A, self._B = np.split(jacobians[0], [len(start)], axis=1)
        self._drift = following[0] - start
        self.walls: list[tuple[Array, float]] = [
            (each.a, max(-float(each.excess(start)) - current.back_offs.get(each.name, 0), 0))
            for each in problem.constraints
            if isinstance(each, HalfSpace)
        ]

    def taking(self, periods: int, constrained: bool) -> ReferenceTrajectory | None:
        """Return the stop in that many periods that moves least, if there is one."""
        limits = self._problem.limits
        last = self._last
        nodes = np.unique(np.linspace(0, periods, max(_UNKNOWNS // len(last), 6)).round()).astype(
            int
        )
        shares = np.array([np.interp(range(periods + 1), nodes, one) for one in np.eye(len(nodes))])
        units = np.where(np.isfinite(limits.max - limits.min), limits.max - limits.min, 1.0)
        inputs = np.pad(np.kron(shares.T[:, None], np.diag(units)), ((0, 0), (0, 0), (0, 1)))
        states = np.zeros((periods + 2, len(self._A), inputs.shape[2]))
        pushes = self._B @ inputs
        pushes[:, :, -1] += self._drift
        with np.errstate(all="ignore"):
            for k, push in enumerate(pushes):
                states[k + 1] = self._A @ states[k] + push
        if not (np.abs(states) < 1e30).all():
            return None
        moves = np.diff(states, axis=0)
        rate = limits.rate_max * self._problem.period
        changes = np.diff(inputs, axis=0, prepend=0 * inputs[:1])
        calm = 1e-3 * np.abs(self._drift)
        blocks: list[Block] = [(moves[-1:], -calm, calm), (changes[nodes], -rate, rate)]
        blocks.append((inputs[nodes], limits.min - last, limits.max - last))
        if limits.faces is not None:
            blocks.append((limits.faces @ inputs[nodes], -np.inf, 1 - limits.faces @ last))
        blocks += [(a[None] @ states[nodes], -np.inf, b) for a, b in self.walls if constrained]
        if (unknowns := _least(moves.reshape(-1, moves.shape[2]), blocks)) is None:
            return None
        return ReferenceTrajectory(
            self._before[-1] + states[:-1] @ unknowns, last + inputs @ unknowns
        )

    def from_now(self, stop: ReferenceTrajectory) -> ReferenceTrajectory | None:
        """Return `stop` after the commands under way, unless the model itself belies it."""
        if self._problem.system.linear is None:
            error = self._run(stop.states[0], stop.inputs[:-1])[-1] - stop.states[-1]
            if not np.linalg.norm(error) <= _TRUSTED * np.linalg.norm(np.ptp(stop.states, axis=0)):
                return None
        states = np.vstack([self._before[:-1], stop.states])
        return ReferenceTrajectory(states, np.vstack([self._in_flight, stop.inputs]))

    def _run(self, state: Array, inputs: Array) -> Array:
        states = [state]
        for each in inputs:
            states.append(self._problem.system.predict(states[-1], each, *self._known))
        return np.array(states)


def _least(residuals: Array, blocks: list[Block]) -> Array | None:
    """Return the [z; 1] with the least `residuals` that keeps each block within its bounds."""
    matrix = np.vstack([rows.reshape(-1, rows.shape[2]) for rows, _, _ in blocks])
    low = np.concatenate([np.broadcast_to(low, rows.shape[:2]).ravel() for rows, low, _ in blocks])
    high = np.concatenate([np.broadcast_to(up, rows.shape[:2]).ravel() for rows, _, up in blocks])
    low = low - matrix[:, -1]
    high = high - matrix[:, -1]
    sizes = np.linalg.norm(matrix[:, :-1], axis=1)
    moved = sizes > 1e-13
    if (low[~moved] > 1e-9).any() or (high[~moved] < -1e-9).any():
        return None
    low, high = (np.clip(each[moved] / sizes[moved], -1e30, 1e30) for each in (low, high))
    cost = residuals[:, :-1].T @ residuals
    cost /= max(cost.diagonal().max(), 1e-300)
    H = cost[:, :-1] + 1e-4 * np.eye(len(cost))
    rows = matrix[moved, :-1] / sizes[moved, None]
    found, _, flag, _ = daqp.solve(H, cost[:, -1].copy(), rows, high, low)
    return np.append(found, 1.0) if flag > 0 and np.isfinite(found).all() else None
