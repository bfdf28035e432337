"""The error e = x − z between the plant and the nominal state, and how far it can reach.

No plan changes it: e⁺ = (A + BK)e + Ew. With a sensor it has two parts, the estimate's distance
from z and the estimate's own error ε, and both w and v drive them.
"""

import numpy as np

from drmpc_ros.estimation.steady_filter import NEGLIGIBLE, Filter, steady_filter
from drmpc_ros.model.algebra import stability
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.tube.rows import SIGNS, TubeRows

# The most entries in the error's impulse response.
MAX_ENTRIES = 20_000_000
# The most entries spent on an exact bound on ε's part. Later stages get a looser one.
EXACT_ENTRIES = 4_000_000
# Margins grow step by step for this long after an anchoring, and then stay at their largest.
TRANSIENT = 512
# An ordinary error is within this multiple of the hard margins.
ORDINARY = 2.0


class Errors:
    """The rows' view of the error under the gain `K`, by the steps since the tube was anchored.

    `hard[j]` is the most that the error adds to each row after j steps, and `hard[-1]` from
    then on. `effects[j]` is what an error at the anchoring adds. `unseen` is the reach of ε alone.
    `of_sensor` is the part of `hard[-1]` that v causes. Build one with `under`.
    """

    def __init__(self, model: Lifted, rows: TubeRows, K: Array, steps: int) -> None:
        self.K = K
        self.closed = model.A + model.B @ K
        self.outputs = rows.normals @ np.vstack([np.eye(model.n), K])
        self.unseen: Array = np.zeros(len(self.outputs))
        self.of_sensor = self.unseen
        transition = self.closed
        outputs = self.outputs
        ball = model.E
        box = model.E[:, :0]
        if model.problem.sensor is not None:
            steady, lifted = _filter(model)
            transition, ball, box = _joint(model, self.closed)
            outputs = np.hstack([outputs, rows.normals[:, : model.n] @ lifted])
            self.unseen = steady.bound(outputs[:, model.n :])
        self.effects = stability.responses(outputs, transition, steps + 1)
        self.transient = min(steps, max(TRANSIENT, 2 * model.horizon))
        self._late_effects = np.abs(self.effects[self.transient :]).max(axis=0)
        added = stability.peaks(self.effects[:-1], ball, box)
        self.hard = np.vstack([np.zeros(len(outputs)), added.cumsum(axis=0)])
        self.hard[-1] += stability.remainder(outputs, transition, steps, np.hstack([ball, box]))
        if model.problem.sensor is not None:
            self.hard += _of_first_error(self.effects[:, :, model.n :], steady)
            self.of_sensor = stability.peaks(self.effects, ball[:, :0], box).sum(axis=0)

    @classmethod
    def under(cls, model: Lifted, rows: TubeRows, K: Array | None) -> "Errors | None":
        """Return the errors under `K`, or None if they take too long to die out."""
        if K is None:
            return None
        transition = model.A + model.B @ K
        if model.problem.sensor is not None:
            transition = _joint(model, transition)[0]
        steps = stability.settling_steps(transition)
        if steps is None or steps * len(transition) * (len(rows.normals) + model.nw) > MAX_ENTRIES:
            return None
        # The inputs' margins are read up to a horizon beyond a lead of as much.
        return cls(model, rows, K, max(steps, 2 * model.horizon))

    def stand_in(self, age: int) -> int:
        """Return the age whose margins serve for this one. Past the `transient`, few differ."""
        if age >= len(self.hard) - 1:
            return len(self.hard) - 1
        return age if age < self.transient else age - age % self.transient

    def ages(self, age: int, horizon: int) -> Array:
        """Return the `stand_in` for each stage of a plan. The last one holds on."""
        last = max(age, self.transient)
        return np.minimum(np.arange(age, max(last, age + horizon + 1) + 1), last)

    def from_known(self, error: Array, ages: Array) -> Array | float:
        """Return what a first `error` that is known adds to each side at these `ages`."""
        if ages[0] == len(self.hard) - 1:
            return 0.0
        early = SIGNS[:, None, None] * (self.effects[ages, :, : len(error)] @ error)
        late = self._late_effects[:, : len(error)] @ np.abs(error)
        return np.where(ages[:, None] < self.transient, early, late)

    def is_ordinary(self, error: Array) -> bool:
        """Whether `error` is about as small as those that the disturbance causes."""
        effects = np.abs(self.effects[: self.transient, :, : len(error)] @ error).max(axis=0)
        return bool((effects <= ORDINARY * self.hard[-1] + 1e-9).all())

    def from_start(self, start: tuple[Array, ...], ages: Array) -> Array | float:
        """Return what a first error adds at these `ages`, if it is a sum of ellipsoids.

        Each of `start` maps the unit ball to that error's leading entries.
        """
        if not start or ages[0] == len(self.hard) - 1:
            return 0.0
        reach = np.zeros((len(ages), len(self.outputs)))
        for each in start:
            reach += np.where(
                ages[:, None] < self.transient,
                stability.peaks(self.effects[ages, :, : len(each)], each),
                np.linalg.norm(self._late_effects[:, : len(each)] @ np.abs(each), axis=1),
            )
        return reach


def _filter(model: Lifted) -> tuple[Filter, Array]:
    """Return the filter, and the map from its states to the lifted ones."""
    steady = steady_filter(model.problem)
    return steady, np.eye(model.n, len(steady.A)) * steady.scale / model.units.state


def _joint(model: Lifted, closed: Array) -> tuple[Array, Array, Array]:
    """Return what takes (x̂ − z, ε), w / radius and v / noise to the next (x̂ − z, ε)."""
    steady, lifted = _filter(model)
    L = lifted @ steady.L
    apart = np.zeros(lifted.T.shape)
    transition = np.block([[closed, L @ steady.C @ steady.A], [apart, steady.transition]])
    ball = np.vstack([L @ steady.C @ steady.E, steady.ball])
    return transition, ball, np.vstack([L * steady.noise, steady.box])


def _of_first_error(effects: Array, steady: Filter) -> Array:
    """Return the reach of the ε that all earlier noise left at the anchoring."""
    loose = np.abs(effects) @ steady.error
    earlier = [stability.responses(each.T, steady.transition.T, steady.steps)
               for each in (steady.ball, steady.box)]  # fmt: skip
    entries = effects.shape[1] * sum(each[..., 0].size for each in earlier)
    reach = loose.copy()
    for age, effect in enumerate(effects[: EXACT_ENTRIES // entries]):
        of_w, of_v = (each.reshape(-1, len(steady.A)) @ effect.T for each in earlier)
        of_w = np.linalg.norm(of_w.reshape(steady.steps, -1, len(effect)), axis=1)
        reach[age] = of_w.sum(axis=0) + np.abs(of_v).sum(axis=0) + NEGLIGIBLE * loose[age]
    return reach
