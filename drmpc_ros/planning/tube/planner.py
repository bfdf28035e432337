"""One solve of the tube: carry the nominal state on or anchor it, set the margins, and plan."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning import dynamics
from drmpc_ros.planning.kalman import steady_filter
from drmpc_ros.planning.plan import Plan, Solution, describe
from drmpc_ros.planning.planner import Planner
from drmpc_ros.planning.preview import Preview
from drmpc_ros.planning.tube.back_offs import BackOffs, largest_mean
from drmpc_ros.planning.tube.gain import choose_gain
from drmpc_ros.planning.tube.policy import Anchoring, Loop, Nominal, Pins, TubePolicy
from drmpc_ros.planning.tube.prediction import Prediction
from drmpc_ros.planning.tube.program import Program
from drmpc_ros.planning.tube.rows import NO_BOUND, SIGNS, Rows

# How far away the target may be in each attempt, in internal units.
_REACHES = (1e6, 1e3)
_LEAST_RISE = 1 / 256


@dataclass(eq=False, slots=True)
class _Start:
    """Stage 0 of a solve. `error` is the state's distance from `z` if no more disturbance comes.

    `promised` has the margins of the plan that is carried on, and is empty at an anchoring.
    """

    z: Array
    error: Array
    anchoring: Anchoring
    age: int = 0
    promised: list[list[float]] | None = None


class TubePlanner(Planner):
    """`gain` is K on the user's states. Its margins would fit `headroom` times over.

    `input_margins` has what it may add to each input, which later stages keep spare.
    """

    back_offs: BackOffs

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        model = self.model
        rows = self._rows = Rows(model)
        fit = choose_gain(model, rows)
        errors = self._errors = fit.errors
        self.headroom, self.back_offs = fit.headroom, BackOffs(model, rows, errors)
        self.gain = (errors.K * model.units.input[:, None] / model.scale)[
            :, : len(model.units.state)
        ]
        reach = zip(model.rows, errors.hard[-1, rows.indices].tolist(), strict=True)
        self.input_margins = {row.key: x * row.unit for row, x in reach if row in model.limits}
        self._prediction = Prediction(model, rows, errors)
        self._program = Program(self._prediction, rows, errors.hard[-1], model.horizon)
        levels = np.array([model.horizon, *(row.alpha for row in model.rows)])
        parts = errors.K, self._prediction.law, model.scale, model.normals, model.bounds, levels
        name = hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()
        self._loop = Loop(model, errors.K, self._prediction.law, name)
        # What the present error adds to the inputs' rows over the horizon, for each side.
        known = np.zeros((2, model.horizon, *errors.outputs.shape))
        known[:] = SIGNS[..., None] * errors.effects[: model.horizon, :, : model.n]
        known[:, :, : rows.on_states] = 0.0
        self._known = known.reshape(-1, model.n)
        self._ambiguity: AmbiguitySet | None = None
        self._settled: tuple[object, Array] = None, np.empty(0)
        self._rise = 1.0

    def _solve(
        self,
        origin: Array,
        ambiguity: AmbiguitySet,
        reference: Array | Preview,
        pins: Pins | None,
        soft: bool,
        floors: dict[str, float],
        uncertainty: Array | None,
    ) -> Solution:
        if ambiguity is not self._ambiguity:
            self._ambiguity, self._margins = ambiguity, self.back_offs.margins(ambiguity)
        prediction, program, mean = self._prediction, self._program, ambiguity.mean
        lead, before = 0 if pins is None else pins.lead, program.seconds
        start = self._start(origin, ambiguity, pins, soft, uncertainty)
        expected = start.error + self._mean_after(lead, mean) if lead else start.error
        targets = self._target.stages(reference, mean, lead)
        distance = max(map(abs, (targets[-1, : len(origin)] - origin).tolist()))
        for levels, reach in self._attempts(self._margins.raised(floors), start, distance):
            if distance > reach:
                targets = self._target.pulled_in(targets, origin, mean, reach)
            free = prediction.unconstrained(start.z, expected, mean, targets)
            room = self._room(levels, start, lead, soft)
            if soft:
                status, plan = program.solve_soft(free, room, min(distance, reach))
            else:
                status, plan = program.solve(free, room)
            if status == "optimal":
                break
        else:
            return Solution(status, None, program.seconds - before)
        points = prediction.points(plan)
        nominal = Nominal(self._loop, points, levels, start.anchoring, start.age)
        policy = TubePolicy(
            nominal, -lead, points[0], origin, pins.policy if pins and lead else None
        )
        named, guarded, robust = describe(self._margins, levels[min(len(levels) - 1, 1)])
        cost = prediction.cost(plan, expected, mean, targets)
        found = Plan(policy, cost, soft, ambiguity, named, self._margins, guarded, robust)
        return Solution("optimal", found, program.seconds - before)

    def _start(
        self,
        origin: Array,
        ambiguity: AmbiguitySet,
        pins: Pins | None,
        soft: bool,
        uncertainty: Array | None,
    ) -> _Start:
        if pins and pins.sound and not soft and pins.policy.nominal.loop.name == self._loop.name:
            old, n, lead = pins.policy, len(origin), pins.lead
            error, nominal, stage = origin - old.point[:n], old.nominal, old.stage + lead
            for _ in range(lead):
                error = self._errors.closed.dot(error)
            z, promised = old.ahead(lead)[:n], nominal.levels[stage:] or nominal.levels[-1:]
            return _Start(z, error, nominal.anchoring, nominal.age + stage, promised)
        z, start = pins.outcome(self.model, origin) if pins and pins.lead else (origin, [])
        if uncertainty is not None:
            steady = steady_filter(self.problem)
            first = (uncertainty / steady.scale[:, None]).T
            later = dynamics.responses(first, steady.transition.T, len(start) + 1)
            # The innovations during the lead are larger too.
            larger = np.linalg.norm(later @ (steady.C @ steady.A).T, axis=1) / steady.innovation
            start = [each * (1 + larger.max()) for each in start]
            start.append(np.pad(later[-1].T, ((len(origin), 0), (0, 0))))
        anchoring = Anchoring(() if soft else tuple(start), largest_mean(ambiguity))
        return _Start(z, np.zeros(len(origin)), anchoring)

    def _mean_after(self, steps: int, mean: Array) -> Array:
        return dynamics.responses(self.model.E.dot(mean)[None], self._errors.closed.T, steps).sum(
            0
        )[0]

    def _attempts(
        self, wanted: list[float], start: _Start, distance: float
    ) -> Iterator[tuple[list[list[float]], float]]:
        """Yield the margins and the target's reach to try, until one attempt succeeds.

        A margin falls at once. It rises from the end of the horizon, by as much as is feasible,
        and failing that the carried plan's margins always are.
        """
        levels = [wanted]
        if start.promised and any(map(float.__gt__, wanted, start.promised[0])):
            promised, count = np.minimum(start.promised, wanted), self.model.horizon
            levels = promised[np.minimum(np.arange(count), len(promised) - 1)].tolist()
            share, last = self._rise, promised[-1]
            if (last < wanted).any():
                self._rise = min(2 * share, 1.0)
                risen = wanted if share == 1 else (last + share * (wanted - last)).tolist()
                yield [*levels, risen], _REACHES[0]
                self._rise = max(share / 4, _LEAST_RISE)
            levels.append(last.tolist())
        yield levels, _REACHES[0]
        if distance > _REACHES[1]:
            yield levels, _REACHES[1]

    def _room(self, levels: list[list[float]], start: _Start, lead: int, soft: bool) -> Array:
        """Return each side's bound at each stage, less what the error may add to it."""
        hard, rows, N = self._errors.hard, self._rows, self.model.horizon
        # An exact state shows the error, so the inputs need a margin only for what is to come.
        seen = start.promised is not None and self.problem.sensor is None
        young = len(hard) - 1 - start.age
        key = levels, lead, seen
        if young > 0 or key != self._settled[0]:
            anchoring, stages = start.anchoring, self._prediction.stages
            margins = self.back_offs.by_stage(
                np.array(levels), stages, start.age, anchoring.largest_mean
            )
            if young > 0 and anchoring.start:
                margins[:, :young] += self._errors.from_start(anchoring.start, slice(start.age, -1))
            if seen or soft:
                margins[:, :N, rows.on_states :] = hard[lead : lead + N, rows.on_states :] * seen
            margins[:, 0, : rows.on_states] = -NO_BOUND
            self._settled = None if young > 0 else key, rows.bounds[:, None] - margins
        room = self._settled[1]
        if seen:
            room = room.copy()
            room[:, :N] -= self._known.dot(start.error).reshape(2, N, -1)
        return room


PLANNER = TubePlanner
