"""One solve of the tube.

1. Start from the last plan's nominal state, or anchor it anew (start.py).
2. Choose the margins of each stage, which can rise only by degrees (ramp.py).
3. Tighten each constraint by what the error may add to it (back_offs.py).
4. Solve the quadratic program for the nominal motion, and check it (qp/).
"""

import copy
import math
from collections.abc import Iterator

import numpy as np

from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.bounded import Attempt, BoundedPlanner, Task
from drmpc_ros.planning.bounded.plan import BoundedPlan
from drmpc_ros.planning.headroom import still_suits
from drmpc_ros.planning.preview import Wanted
from drmpc_ros.planning.target import Targets
from drmpc_ros.planning.target.reserve import Reserve
from drmpc_ros.planning.tube.back_offs import TubeBackOffs
from drmpc_ros.planning.tube.gain import choose_gain, fit_of
from drmpc_ros.planning.tube.policy import Nominal, Predecessor, TubeLoop, TubePolicy
from drmpc_ros.planning.tube.qp.cost import Parameters
from drmpc_ros.planning.tube.qp.prediction import Prediction
from drmpc_ros.planning.tube.qp.program import TubeLimits, TubeProgram
from drmpc_ros.planning.tube.ramp import Ramp, Schedule
from drmpc_ros.planning.tube.rows import NO_BOUND, TubeRows
from drmpc_ros.planning.tube.start import TubeStart, anchored, resumed, warm_start


class TubePlanner(BoundedPlanner[tuple[TubeStart, Schedule]]):
    """`gain` is K on the user's states. Its margins would fit `headroom` times over.

    `input_margins` has what it may add to each input, which later stages keep spare.
    """

    back_offs: TubeBackOffs
    portable = True
    attempts = (Attempt(1e6), Attempt(1e3))
    far = 1e3

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        model = self.model
        rows = self._rows = TubeRows(model)
        fit = choose_gain(model, rows)
        errors = self._errors = fit.errors
        self.headroom = fit.headroom
        self.back_offs = TubeBackOffs(model, rows, errors)
        self._built_at = fit.headroom
        gain = errors.K * model.units.input[:, None] / model.scale
        self.gain = gain[:, : problem.system.n_states]
        reach = zip(model.rows, errors.hard[-1, rows.indices].tolist(), strict=True)
        self.input_margins = {row.key: x * row.unit for row, x in reach if row in model.limits}
        self._reserve = Reserve(model, errors.K, errors.hard[-1, rows.indices])
        self._prediction = Prediction(model, rows, errors)
        self._program = TubeProgram(self._prediction, rows, errors.hard[-1], model.horizon)
        self._loop = TubeLoop.create(model, errors.K, self._prediction.advance)
        self._ramp = Ramp(model.horizon)
        self._last_limits: tuple[object, TubeLimits] | None = None

    @property
    def solver_seconds(self) -> float:
        return self._program.solver.seconds

    def with_bounds(self, problem: Problem) -> "TubePlanner | None":
        moved = copy.copy(self)
        moved.problem = problem
        moved.model = self.model.with_bounds(problem)
        moved._rows = TubeRows(moved.model)
        moved._last_limits = None
        moved.headroom = fit_of(moved.model, moved._rows, self._errors).headroom
        return moved if still_suits(self._built_at, moved.headroom) else None

    def _targets(self, task: Task, reference: Wanted) -> Targets:
        targets = self.target.along(reference, task.known.mean, task.lead)
        return self._reserve.applied(targets, self.model, first=1)

    def _variants(self, task: Task) -> Iterator[tuple[TubeStart, Schedule]]:
        before = _predecessor(task)
        loop = self._loop
        if before and before.sound and before.has_gain_of(loop) and not task.soft:
            # The last of these is sure to be feasible, unless a bound has moved.
            start = warm_start(task, before, loop)
            for schedule in self._ramp.schedules(before.promised, task.wanted):
                yield start, schedule
            yield anchored(task, before, loop), Schedule([task.wanted])
            return
        # A recovery aims for the hard margins: a disturbance could undo each step toward less.
        schedule = Schedule([task.margins.hard if task.soft else task.wanted])
        anew = anchored(task, before, loop)
        if before and self.model.half_spaces:
            start = resumed(task, before, loop, anew)
            if self._errors.is_ordinary(start.error):
                yield start, schedule
        yield anew, schedule

    def _try(
        self,
        task: Task,
        variant: tuple[TubeStart, Schedule],
        targets: Targets,
        distance: float,
        careful: bool,
    ) -> tuple[str, BoundedPlan | None]:
        start, schedule = variant
        levels = schedule.levels
        given = Parameters(start.z, start.error, start.seen, task.lead, targets)
        status, found = self._program.solve(given, self._limits(task, start, levels), distance)
        if schedule.rising:
            self._ramp.record(status == "optimal")
        if status != "optimal":
            return status, None

        point, second, moves = self._prediction.motion(found)
        nominal = Nominal(self._loop, second, moves, levels, start.anchoring, start.age)
        meanwhile = before.policy if task.lead and (before := _predecessor(task)) else None
        policy = TubePolicy(nominal, -task.lead, point, task.origin, meanwhile)
        cost = math.nan if task.hand_over else self._prediction.cost_of(found, given)
        # Stage 1 has the first state that this plan decides.
        kept = levels[1] if len(levels) > 1 else levels[0]
        return status, self._plan_of(task, policy, cost, kept)

    def _limits(self, task: Task, start: TubeStart, levels: list[list[float]]) -> TubeLimits:
        """Return each row's bounds at each stage, less what the error may add to it."""
        errors = self._errors
        rows = self._rows
        N = self.model.horizon
        lead = task.lead
        age = errors.stand_in(start.age)
        key = levels, lead, start.seen, task.soft, age, start.anchoring.name
        if self._last_limits is None or key != self._last_limits[0]:
            margins = self.back_offs.by_stage(
                np.array(levels), errors.ages(age, N), start.anchoring
            )
            if task.soft:
                margins[:, :N, rows.inputs] = 0.0
            elif start.seen:
                margins[:, :N, rows.inputs] = errors.hard[lead : lead + N, rows.inputs]
            # No input of this plan can change the state of stage 0.
            margins[:, 0, rows.states] = -NO_BOUND
            self._last_limits = key, TubeLimits(rows.bounds[:, None] - margins, task.soft)
        return self._last_limits[1]


def _predecessor(task: Task) -> Predecessor | None:
    assert task.hand_over is None or isinstance(task.hand_over, Predecessor)
    return task.hand_over
