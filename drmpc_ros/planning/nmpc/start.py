"""Where a plan begins: after the commands that go out while it is solved."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.ambiguity.knowledge import ErrorKnowledge
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.policy import WarmStart, resized
from drmpc_ros.planning.plan import Request
from drmpc_ros.planning.preview import ReferenceTrajectory


@dataclass(eq=False, slots=True)
class InitialStage:
    """Stage 0, `lead` periods from now: its `z`, the `previous` command, and the `error` left.

    `signals` has a row for each stage. `course` is the reference if it is one. `carried` has the
    last plan's points from stage 0 on, and `prices` the curved constraints' multipliers.
    """

    request: Request
    known: ErrorKnowledge
    course: ReferenceTrajectory | None
    lead: int
    z: Array
    previous: Array
    error: Array
    signals: Array
    carried: Array | None = None
    prices: Array | None = None

    @classmethod
    def of(cls, request: Request, problem: Problem, layout: StageLayout) -> "InitialStage":
        known, relay, wanted = request.knowledge, request.hand_over, request.reference
        assert isinstance(known, ErrorKnowledge)
        assert relay is None or isinstance(relay, WarmStart)
        state, sent, error = request.state, request.sent, known.error
        outlook, lead, N = request.outlook, relay.lead if relay else 0, layout.horizon
        signals = outlook.signals if outlook else np.zeros((lead + N + 1, problem.system.n_signals))
        if relay and lead:
            state, sent, error = relay.outcome(signals, known.disturbance_estimate, error)
        if problem.limits.has_rate:
            # A bound that has just moved past the last command wins over the rate.
            sent = sent.copy()
            sent[0] = problem.limits.clip(sent[0], sent[0], problem.period)
        course = wanted if isinstance(wanted, ReferenceTrajectory) else None
        at = layout.lift(state, sent), sent[0], resized(error, layout.n), signals[lead:][: N + 1]
        start = cls(request, known, course, lead, *at)
        if relay:
            start._carry(relay, layout)
        return start

    def margins(self, name: str) -> tuple[float, float]:
        """Return a constraint's margin, and the least that it has been within a horizon."""
        if name not in self.known.names:
            return 0.0, 0.0
        index = self.known.names.index(name)
        return self.known.margins.item(index), self.known.least_margins.item(index)

    def _carry(self, relay: WarmStart, layout: StageLayout) -> None:
        old, stages = relay.policy.motion, relay.policy.ahead(relay.lead, layout.horizon)
        points = old.points.take(stages, axis=0, mode="clip")
        if old.layout.memory != layout.memory:
            commands = points[np.maximum(np.arange(-layout.memory, len(points)), 0), old.layout.n :]
            points = layout.points(points[:, : layout.size], commands)
        if old.prices is not None and len(old.prices) == len(layout.curved):
            self.prices = old.prices.take(stages, axis=1, mode="clip")
        self.carried = points
