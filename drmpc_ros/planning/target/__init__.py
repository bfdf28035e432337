"""The targets of the cost: a steady state and its input, or one target for each stage."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import ONE, Array, square_root
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.preview import PADDING, Preview, ReferenceTrajectory, Wanted
from drmpc_ros.planning.steady import nearest
from drmpc_ros.planning.target.smoother import smoother


@dataclass(eq=False, slots=True)
class Targets:
    """`stages` has (ξ, u) at the stages 0 to N, a motion of the model under samples of this `mean`.

    They are `steady` if all are the same. After the last they tend to `rest`, if that differs.
    """

    stages: Array
    mean: Array
    steady: bool = False
    rest: Array | None = None

    def with_rest(self) -> Array:
        """Return the stages and then the rest, end to end."""
        return np.append(self.stages, self.stages[-1] if self.rest is None else self.rest)


class Target:
    """The steady (ξ, u) nearest to a reference, under a constant disturbance.

    Nearest means by Q first, then over the states that Q ignores, then by the least input cost.
    A reference that is a steady state is therefore its own target. Constraints play no part.
    """

    def __init__(self, model: Lifted) -> None:
        size = len(model.units.state)
        n = model.n
        # Columns: the reference, the disturbance, and the constant 1.
        forcing = np.column_stack([np.zeros((n, size)), model.E, model.offset])
        point = model.steady_map @ forcing
        free = model.steady_basis
        wanted = np.zeros_like(point)
        wanted[:size, :size] = np.diag(1 / model.units.state)
        wanted[:size, size:-1] = -model.bias / model.units.state[:, None]
        picks = np.eye(n + model.m)
        by_state = square_root(model.Q) @ picks[:n]
        by_input = square_root(model.R) @ picks[n:]
        point = nearest(point, free, wanted, (by_state, picks[:size], by_input))
        self._model = model
        self._map = point
        self._last: tuple[bytes, Targets] | None = None
        self._smoothers: dict[tuple[int, ...], Array] = {}

    def point(self, reference: Array, mean: Array) -> Array:
        """Return (ξ, u) for a reference in the user's units and a `mean` in the unit ball."""
        return self._map.dot([*reference.tolist(), *mean.tolist(), 1.0])

    def is_ready(self, reference: Wanted) -> bool:
        """Whether `along` is quick. The first trajectory with each choice of states is not."""
        return not isinstance(reference, Preview) or reference.given in self._smoothers

    def along(self, reference: Wanted, mean: Array, lead: int = 0) -> Targets:
        """Return the targets of a plan that starts `lead` periods ahead."""
        count = self._model.horizon + 1
        if isinstance(reference, ReferenceTrajectory):
            return Targets(self._lifted(reference, lead + np.arange(count)), mean)
        if not isinstance(reference, Preview):
            key = reference.tobytes() + mean.tobytes()
            if self._last is None or key != self._last[0]:
                stages = self.point(reference, mean)[None].repeat(count, axis=0)
                self._last = key, Targets(stages, mean, steady=True)
            return self._last[1]
        if (given := reference.given) not in self._smoothers:
            self._smoothers = dict(list(self._smoothers.items())[-3:])
            self._smoothers[given] = smoother(self._model, given)
        rows = reference.rows[lead : lead + count + 2 * PADDING].ravel()
        numbers = np.concatenate([rows, reference.rest, mean, ONE])
        return Targets(self._smoothers[given].dot(numbers).reshape(count, -1), mean)

    def pulled_in(self, targets: Targets, state: Array, reach: float) -> Targets:
        """Return `targets`, moved along the model's motions to within `reach` of `state`."""
        own = (state * self._model.scale)[: len(self._model.units.state)]
        near = self.point(own, targets.mean)
        share = reach / max(np.abs(targets.stages - near).max(), reach)
        return Targets(near + (targets.stages - near) * share, targets.mean, targets.steady)

    def _lifted(self, trajectory: ReferenceTrajectory, rows: Array) -> Array:
        """Return (ξ, u) at these `rows`. Each input acts a delay after it is commanded."""
        model = self._model
        sent = rows + model.problem.system.delay_steps
        ages = (*range(1, model.memory + 1), 0)
        inputs = [trajectory.inputs.take(sent - age, axis=0, mode="clip") for age in ages]
        return np.hstack([trajectory.states[rows], *inputs]) / np.append(
            model.scale, model.units.input
        )
