"""A tube's solution: a nominal motion (z, v), and the feedback u = v + K(x − z) about it."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from drmpc_ros.model.arrays import ONE, Array
from drmpc_ros.planning.bounded.plan import LiftedPolicy
from drmpc_ros.planning.lifting import Lifted


@dataclass(frozen=True, eq=False)
class TubeLoop:
    """What all policies of one planner share. `closed` is A + BK, and `advance` is `Prediction`'s.

    `law` takes [z; v; x] to v + K(x − z), in the user's units. `name` tells its policies from
    another planner's, even after a trip through a pipe.
    """

    model: Lifted
    K: Array
    closed: Array
    advance: Array
    law: Array
    name: bytes

    @classmethod
    def create(cls, model: Lifted, K: Array, advance: Array) -> "TubeLoop":
        # All that the margins depend on. The bounds are not among that.
        rows = np.array([(row.alpha, row.unit) for row in model.rows])
        parts = K, advance, model.scale, model.normals, rows, np.array(model.horizon)
        name = hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()
        law = model.units.input[:, None] * np.hstack([-K, np.eye(model.m), K])
        return cls(model, K, model.A + model.B @ K, advance, law, name)


@dataclass(frozen=True, eq=False)
class Anchoring:
    """What was known when the tube was last anchored, which restarts its disturbance sum.

    The error started within the sum of the ellipsoids `start`, and no law in the set had a mean
    beyond `largest_mean`. If z was not set to the state but kept, those ellipsoids lay about the
    `known` error, and z had been followed for `older` steps already.
    """

    start: tuple[Array, ...]
    largest_mean: float
    known: Array | None = None
    older: int = 0

    @cached_property
    def name(self) -> tuple[object, ...]:
        """What tells it from another, even after a trip through a pipe."""
        known = None if self.known is None else self.known.tobytes()
        return self.largest_mean, known, self.older, *(each.tobytes() for each in self.start)


@dataclass(eq=False, slots=True)
class Nominal:
    """`moves` are as in `Prediction`, from stage 0 on, and `second` is (z, v) at stage 1.

    Stage 0 is `age` steps after the anchoring. `levels` has the half-spaces' margins, a line per
    stage, and its last line holds from there on.
    """

    loop: TubeLoop
    second: Array
    moves: Array
    levels: list[list[float]]
    anchoring: Anchoring
    age: int

    def advanced(self, point: Array, stage: int) -> Array:
        """Return (z, v) at `stage`, from the `point` of the stage before."""
        if stage == 1:
            return self.second
        move = self.moves[stage if stage < len(self.moves) else -1]
        return self.loop.advance.dot(np.concatenate([point, move, ONE]))


@dataclass(eq=False, slots=True)
class TubePolicy(LiftedPolicy):
    """Stands at `stage` of its nominal motion, where that is at `point` and the plant at `state`.

    Until stage 0 it is the policy `before` it.
    """

    nominal: Nominal
    stage: int
    point: Array
    state: Array
    before: "TubePolicy | None" = None

    # Its guarantee rests on every disturbance since the anchoring, so only a solve restores it.
    holds_by_terminal_law = False

    @property
    def model(self) -> Lifted:
        return self.nominal.loop.model

    @property
    def command(self) -> Array:
        if self.before is not None:
            return self.before.command
        return self.nominal.loop.law.dot(np.concatenate([self.point, self.state]))

    def followed(self, sample: Array, state: Array) -> "TubePolicy":
        stage = self.stage + 1
        before = None
        if stage < 0 and self.before is not None:
            before = self.before.followed(sample, self._as_before(state))
        point = self.nominal.advanced(self.point, stage) if stage > 0 else self.point
        return TubePolicy(self.nominal, stage, point, state, before)

    def moved_to(self, state: Array) -> "TubePolicy":
        return replace(self, state=state)

    def ahead(self, steps: int) -> Array:
        """Return the nominal (z, v) this many steps from now."""
        point = self.point
        for stage in range(max(self.stage, 0) + 1, self.stage + steps + 1):
            point = self.nominal.advanced(point, stage)
        return point

    def hand_over(self, lead: int, sound: bool) -> tuple["TubePolicy", "Predecessor"]:
        return self, Predecessor(self, lead, sound)

    def path(self, mean: Array) -> Array:
        model = self.model
        K = self.nominal.loop.K
        states = [self.state]
        for k in range(model.horizon):
            z, v = np.split(self.ahead(k), [model.n])
            point = np.concatenate([states[-1], v + K.dot(states[-1] - z)])
            states.append(model.AB.dot(point) + model.E.dot(mean) + model.offset)
        return (np.array(states) * model.scale)[:, : len(model.units.state)]

    def _as_before(self, state: Array) -> Array:
        """Return `state` as the policy before this one lifts it, if its commands went out."""
        assert self.before is not None
        old = self.before.model
        size = len(self.model.units.state)
        if old is self.model:
            return state
        sent = np.append(self.before.command, (self.before.state * old.scale)[size:])
        return old.lift((state * self.model.scale)[:size], sent.reshape(-1, old.m))


@dataclass(eq=False, slots=True)
class Predecessor:
    """The next `lead` commands are those of `policy`. If it is `sound`, its z is a warm start."""

    policy: TubePolicy
    lead: int
    sound: bool

    @property
    def promised(self) -> list[list[float]]:
        """The margins of its plan from the end of the lead on, as in `Nominal.levels`."""
        levels = self.policy.nominal.levels
        return levels[self.policy.stage + self.lead :] or levels[-1:]

    def has_gain_of(self, loop: TubeLoop) -> bool:
        return self.policy.nominal.loop.name == loop.name

    def outcome(self, model: Lifted, origin: Array) -> tuple[Array, list[Array]]:
        """Return the state after the lead in another `model`, where it is at `origin` now.

        It is the first result, plus each matrix of the second times a sample.
        """
        old = self.policy.model
        K = self.policy.nominal.loop.K
        size = len(old.units.state)
        columns = 1 + self.lead * old.nw
        state: Array = np.zeros((old.n, columns))
        sent: Array = np.zeros((model.n - size, columns))
        state[:, 0] = self.policy.state
        sent[:, 0] = (origin * model.scale)[size:]
        for k in range(self.lead):
            point = self.policy.ahead(k)
            command = K @ state
            command[:, 0] += point[old.n :] - K @ point[: old.n]
            sent = np.vstack([command * old.units.input[:, None], sent])
            state = old.AB @ np.vstack([state, command])
            state[:, 0] += old.offset
            state[:, 1 + k * old.nw : 1 + (k + 1) * old.nw] = old.E
        whole = np.vstack([state[:size] * old.units.state[:, None], sent])
        whole = whole[: model.n] / model.scale[:, None]
        return whole[:, 0], np.split(whole[:, 1:], self.lead, axis=1)
