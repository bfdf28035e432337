"""Bend the targets where they need input that a plan must keep in reserve.

A plan's first command may use the whole range, but its later ones leave room for the feedback.
Near a limit it would thus expect to fall behind its targets, and would overshoot now to make up
for that. In fact each of those commands becomes the first in its turn. So the later targets fall
behind just as the plan must, and only the first stage is asked to hold the reference.
"""

import numpy as np

from drmpc_ros.model.algebra import stability
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.target import Targets

# The targets keep this multiple of the reserve, to stay clear of the programs' own tightening.
CLEARANCE = 1.03


class Reserve:
    """For the feedback `K`, which needs `margins` of the model's rows. It changes the cost alone.

    An input is left out if its effect does not die away: with less of it, the state does not settle
    somewhere else, so a plan that must end at rest cannot lean on it.
    """

    def __init__(self, model: Lifted, K: Array, margins: Array) -> None:
        n = model.n
        with np.errstate(all="ignore"):
            left = np.linalg.matrix_power(model.A, stability.MAX_STEPS) @ model.B
        settles = np.abs(left).max(axis=0) <= stability.SETTLED
        # Each input's limits, and what the feedback needs of each.
        self._min = np.full(model.m, -np.inf)
        self._max = np.full(model.m, np.inf)
        self._above_min = np.zeros(model.m)
        self._below_max = np.zeros(model.m)
        for row, margin in zip(model.rows, CLEARANCE * margins, strict=True):
            (acting,) = np.nonzero(row.normal)
            if len(acting) > 1 or (index := acting[0] - n) < 0 or not settles[index]:
                continue
            if row.normal[n + index] > 0:
                self._max[index] = row.bound
                self._below_max[index] = margin
            else:
                self._min[index] = -row.bound
                self._above_min[index] = margin
        self._matters = bool(self._above_min.any() or self._below_max.any())
        # Under a mean, the feedback gives this much of the input on average.
        self._of_mean = K @ np.linalg.solve(np.eye(n) - model.A - model.B @ K, model.E)
        self._at_rest = np.vstack([np.linalg.pinv(np.eye(n) - model.A) @ model.B, np.eye(model.m)])

    def applied(self, targets: Targets, model: Lifted, first: int) -> Targets:
        """Return `targets`, with the reserve kept from the stage `first` on."""
        if not self._matters:
            return targets
        inputs = targets.stages[:, model.n :]
        given = self._of_mean.dot(targets.mean)
        lower = self._min + self._above_min + given
        upper = self._max - self._below_max + given
        # What lies beyond the limits themselves is a real shortfall, which a plan should foresee.
        less = inputs.clip(lower, upper) - inputs.clip(self._min, self._max)
        less[:first] = 0.0
        if not less.any():
            return targets
        # Behind a constraint the reference is not held in any case.
        if any(row.normal @ targets.stages[-1] > row.bound for row in model.half_spaces):
            return targets
        change = np.hstack([np.zeros((len(less), model.n)), less])
        for stage in range(first + 1, len(change)):
            change[stage, : model.n] = model.AB.dot(change[stage - 1])
        rest = targets.stages[-1] + self._at_rest.dot(less[-1])
        return Targets(targets.stages + change, targets.mean, rest=rest)
