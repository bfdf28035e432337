"""The quickest way to rest, for any model: the fewest periods in which a steady state is in reach.

For a number of periods that is a small QP on the linearised model, in the inputs at a few times.
"""

import daqp
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.planning.preview import Course
from drmpc_ros.references.situation import Situation

# The most periods, and the most times at which the inputs are free.
_LONGEST, _NODES = 512, 12
# A nonlinear model must end within this share of its move from where its linearisation does.
_TRUSTED = 0.2


class Braking:
    """`rest` is the state to hold, once the plant has got there."""

    def __init__(self) -> None:
        self.rest: Array | None = None
        self._course: Course | None = None
        self._step = 0

    def advance(self, situation: Situation) -> None:
        self._step += 1
        course, state = self._course, situation.state
        if self.rest is not None or state is None:
            return
        if course is not None and self._step < len(course.states) - 1:
            return
        # A plant that braked less well than its model stops further on, and does not come back.
        found = quickest_stop(situation, _LONGEST if course is None else len(course.states) // 2)
        if found is not None and len(found.states) > 1:
            self._course, self._step = found, 0
        else:
            self.rest = state if found is not None or course is None else course.states[-1]

    def point(self, state: Array) -> Array:
        if self.rest is not None:
            return self.rest
        return state if self._course is None else self._course.states[-1]

    def ahead(self, state: Array, steps: int) -> Array | Course:
        if self.rest is not None or self._course is None:
            return self.point(state)
        rows = np.minimum(self._step + np.arange(steps + 1), len(self._course.states) - 1)
        return Course(self._course.states[rows], self._course.inputs[rows])


def quickest_stop(situation: Situation, longest: int) -> Course | None:
    """Return a motion whose last row is steady, or None if none takes under `longest` periods."""
    stops = _Stops(situation)
    if not np.isfinite(stops.A).all() or not np.isfinite(stops.drift).all():
        return None
    for constrained in (True, False) if stops.walls else (False,):
        too_few, enough = -1, 0
        while enough <= longest and (best := stops.taking(enough, constrained)) is None:
            too_few, enough = enough, max(2 * enough, 1)
        if enough > longest:
            continue
        while enough - too_few > 1 + enough // 20:
            middle = (too_few + enough) // 2
            if (found := stops.taking(middle, constrained)) is None:
                too_few = middle
            else:
                enough, best = middle, found
        return best
    return None


class _Stops:
    """The model about the present: δx⁺ = A δx + B δu + drift, from the latest command."""

    def __init__(self, situation: Situation) -> None:
        problem, sent, system = situation.problem, situation.sent, situation.problem.system
        assert situation.state is not None
        self._problem, self._last, self._load = problem, sent[0], situation.load
        signals, self._under_way = situation.signals, sent[:-1][::-1]
        self._signals = np.zeros(system.n_signals) if signals is None else signals
        self._before = self._run(situation.state, self._under_way)
        self._start = start = self._before[-1]
        following, jacobians = system.linearised(
            start[None], sent[:1], self._signals[None], self._load
        )
        self.A, self.B = np.split(jacobians[0], [len(start)], axis=1)
        self.drift = following[0] - start
        self.walls = [
            (each.a, max(-each.excess(start) - situation.back_offs.get(each.name, 0.0), 0.0))
            for each in problem.constraints
            if isinstance(each, HalfSpace)
        ]

    def taking(self, periods: int, constrained: bool) -> Course | None:
        """Return the gentlest stop in that many periods, if there is one."""
        limits, m, last = self._problem.limits, len(self._last), self._last
        nodes = np.unique(np.linspace(0, periods, _NODES).round())
        shares = np.array(
            [np.interp(np.arange(periods + 1), nodes, each) for each in np.eye(len(nodes))]
        )
        units = np.where(np.isfinite(limits.max - limits.min), limits.max - limits.min, 1.0)
        # Each period's δu and δx are affine in the unknowns, with the constant in the last column.
        inputs = np.array([np.kron(np.append(each, 0.0), np.diag(units)) for each in shares.T])
        inputs = inputs[:, :, : len(nodes) * m + 1]
        states = np.zeros((periods + 2, len(self.A), inputs.shape[2]))
        pushes = self.B @ inputs
        pushes[:, :, -1] += self.drift
        for k, push in enumerate(pushes):
            states[k + 1] = self.A @ states[k] + push
        at, rate = nodes.astype(int), limits.rate_max * self._problem.period
        changes = np.diff(inputs, axis=0, prepend=0 * inputs[:1])[at]
        calm = 1e-3 * np.abs(self.drift) + 1e-12
        rows = [(states[-1:] - states[-2], -calm, calm), (changes, -rate, rate)]
        rows.append((inputs[at], limits.min - last, limits.max - last))
        if limits.faces is not None:
            rows.append((limits.faces @ inputs[at], -np.inf, 1 - limits.faces @ last))
        rows += [(a[None] @ states[at], -np.inf, room) for a, room in self.walls if constrained]
        if (unknowns := _least(rows)) is None:
            return None
        course = Course(self._start + states[:-1] @ unknowns, last + inputs @ unknowns)
        if self._problem.system.linear is None and periods:
            error = np.abs(self._run(self._start, course.inputs[:-1])[-1] - course.states[-1])
            if not np.linalg.norm(error) <= _TRUSTED * np.linalg.norm(
                np.ptp(course.states, axis=0)
            ):
                return None
        return Course(
            np.vstack([self._before[:-1], course.states]),
            np.vstack([self._under_way, course.inputs]),
        )

    def _run(self, state: Array, inputs: Array) -> Array:
        states = [state]
        for each in inputs:
            states.append(self._problem.system.predict(states[-1], each, self._signals, self._load))
        return np.array(states)


def _least(rows: list[tuple[Array, Array | float, Array | float]]) -> Array | None:
    """Return the least z, with a 1 appended, that keeps each block of rows within its bounds."""
    matrix = np.vstack([block.reshape(-1, block.shape[2]) for block, *_ in rows])
    low, high = (
        np.concatenate([np.broadcast_to(row[side], row[0].shape[:2]).ravel() for row in rows])
        - matrix[:, -1]
        for side in (1, 2)
    )
    if not (np.abs(matrix) < 1e30).all():
        return None
    sizes = np.linalg.norm(matrix[:, :-1], axis=1)
    moved = sizes > 1e-13
    if (low[~moved] > 1e-9).any() or (high[~moved] < -1e-9).any():
        return None
    A, count = matrix[moved, :-1] / sizes[moved, None], matrix.shape[1] - 1
    low, high = (np.clip(each[moved] / sizes[moved], -1e30, 1e30) for each in (low, high))
    found, _, flag, _ = daqp.solve(np.eye(count), np.zeros(count), A, high, low)
    return np.append(found, 1.0) if flag > 0 and np.isfinite(found).all() else None
