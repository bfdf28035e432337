"""When a base must brake without the solver.

Every other stop goes through a plan, so none would come while solves are late or missing.
"""

import math
from collections import deque

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.navigation.perception.surroundings import Surroundings
from drmpc_ros.navigation.routing.sweep import NEARER, swept_gaps
from drmpc_ros.references.controller_state import PlanInHand

# Skipped periods count for this many seconds, and the brake is held for as long after its cause.
_MEMORY = 1.0
_NO_PLAN = "the base brakes, since solves are late or fail"
_RUN_OUT = Doubt(Cause.OUTRUN, f"{_NO_PLAN}: its plan has run out")
_OLD = Doubt(Cause.OUTRUN, f"{_NO_PLAN}: its plan is older than obstacles.timeout")
_UNFIT = Doubt(Cause.LATE, f"{_NO_PLAN}: its plan leads into an obstacle")
_SKIPPED = Doubt(
    Cause.GAP,
    "the base brakes, since the node is short of processor time: it has skipped periods for "
    "longer than obstacles.timeout",
)


class Backstop:
    """The base brakes while there is a `doubt`."""

    def __init__(self, surroundings: Surroundings) -> None:
        self.doubt: Doubt | None = None
        self._surroundings = surroundings
        self._skipped: deque[int] = deque()
        self._calm = 0

    def watch(self, plan: PlanInHand, skipped: int, stopping: float, problem: Problem) -> None:
        """Judge a period that came after `skipped` others. A stop takes `stopping` seconds."""
        memory = math.ceil(_MEMORY / problem.period)
        self._skipped.append(skipped)
        while len(self._skipped) > memory:
            self._skipped.popleft()
        self._calm += 1
        if doubt := self._fault(plan, stopping, problem):
            self.doubt = doubt
            self._calm = 0
        elif self._calm > memory:
            self.doubt = None

    def _fault(self, plan: PlanInHand, stopping: float, problem: Problem) -> Doubt | None:
        assert problem.drive is not None
        if not self._surroundings.is_active:
            return _RUN_OUT if plan.has_run_out else None
        # Nothing that has been sensed since the plan was asked for is in it.
        allowed = max(problem.drive.avoidance.timeout / problem.period + 1e-9, 1)
        skipped = sum(self._skipped)
        if plan.age + skipped > allowed:
            return _SKIPPED if skipped > plan.age else _OLD
        if plan.has_run_out:
            return _RUN_OUT
        if plan.states is None:
            return None
        stages = 1 + math.ceil(stopping / problem.period)
        return None if self._is_clear(plan.states[: stages + 1]) else _UNFIT

    def _is_clear(self, poses: Array) -> bool:
        """Whether they keep half the distance from what stands, or most of the present gap."""
        obstacles = self._surroundings.obstacles()
        least = min(obstacles.distance / 2, NEARER * obstacles.gap)
        gaps = swept_gaps(obstacles.footprint, poses, obstacles.points, obstacles.distance)
        return bool(gaps.min() >= least)
