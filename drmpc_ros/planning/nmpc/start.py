"""Where a plan begins: after the commands that go out while it is solved."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from drmpc_ros.ambiguity.knowledge import ErrorKnowledge
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.input_constraints import within_limits
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.policy import PlannedTrajectory, WarmStart, resized
from drmpc_ros.planning.plan import Request
from drmpc_ros.planning.preview import ReferenceTrajectory


@dataclass(eq=False, slots=True)
class InitialStage:
    """Stage 0, `lead` periods from now: its `z`, the `previous` command, and the `error` left.

    `signals` has a row for each stage. `trajectory` is the reference if it is one. If a plan is in
    hand, it is `last`, and its stage `shift` is this plan's stage 0.
    """

    request: Request
    known: ErrorKnowledge
    layout: StageLayout
    trajectory: ReferenceTrajectory | None
    lead: int
    z: Array
    previous: Array
    error: Array
    signals: Array
    last: PlannedTrajectory | None
    shift: int

    @classmethod
    def of(cls, request: Request, problem: Problem, layout: StageLayout) -> "InitialStage":
        known = request.knowledge
        warm = request.hand_over
        assert isinstance(known, ErrorKnowledge)
        assert warm is None or isinstance(warm, WarmStart)
        actuators = request.actuators or layout.actuators
        lead = warm.lead if warm else 0
        stages = layout.horizon + 1
        if request.outlook:
            signals = request.outlook.signals
        else:
            signals = np.zeros((lead + stages, problem.system.n_signals))
        if warm and lead:
            state, sent, outputs, error = warm.outcome(signals, known, actuators)
        else:
            state = request.state
            sent = request.sent
            outputs = actuators.output
            error = known.error
        if problem.limits.has_rate:
            # A bound that has just moved past the last command wins over the rate.
            sent = sent.copy()
            sent[0] = within_limits(problem, sent[0], None, signals[0], known.disturbance_estimate)
        wanted = request.reference
        return cls(
            request,
            known,
            layout,
            trajectory=wanted if isinstance(wanted, ReferenceTrajectory) else None,
            lead=lead,
            z=layout.lift(state, sent, outputs),
            previous=sent[0],
            error=resized(error, layout.n),
            signals=signals[lead : lead + stages],
            last=warm.policy.motion if warm else None,
            shift=max(warm.policy.stage + lead, 0) if warm else 0,
        )

    @property
    def set_point(self) -> Array | None:
        """The reference, if it does not move."""
        wanted = self.request.reference
        return wanted if isinstance(wanted, np.ndarray) else None

    @property
    def judged(self) -> int:
        """The last stage that the commands sent from this plan will act on first."""
        return min(max(self.lead, 1) + self.layout.delay, self.layout.horizon)

    @property
    def multipliers(self) -> Array | None:
        """The last plan's multiplier for each constraint at each stage of this one, or None."""
        last = self.last
        if last is None or last.layout.names != self.layout.names:
            return None
        return self.shifted(last.multipliers, axis=1)

    def shifted(self, values: Array, axis: int = 0) -> Array:
        """Return what the last plan had by stage, by the stages of this one. Its end is held."""
        return values.take(_stages(self.shift, self.layout.horizon), axis=axis, mode="clip")

    def carried(self, points: Array) -> Array:
        """Return points of the last plan as points of this one."""
        assert self.last is not None
        layout = self.layout
        old = self.last.layout
        points = self.shifted(points)
        if old.slots == layout.slots:
            return points
        commands = points[np.maximum(np.arange(-layout.memory, len(points)), 0), old.n :]
        return layout.points(points[:, : layout.size], commands)

    def arguments(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """Return the model's x, u, d and p at the `points`, which begin at stage 0."""
        return (
            points[:, : self.layout.size],
            self.layout.acting(points),
            self.signals[: len(points)],
            self.known.disturbance_estimate,
        )


@lru_cache(maxsize=64)
def _stages(first: int, horizon: int) -> Array:
    return np.arange(first, first + horizon + 1)
