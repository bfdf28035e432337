"""One solve of the tube: carry the nominal state on or anchor it, set the margins, and plan."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import ONE, Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning import dynamics
from drmpc_ros.planning.bounded import BoundedPlan, BoundedPlanner, describe
from drmpc_ros.planning.kalman import steady_filter
from drmpc_ros.planning.plan import Solution
from drmpc_ros.planning.preview import Preview
from drmpc_ros.planning.tube.back_offs import BackOffs, largest_mean
from drmpc_ros.planning.tube.gain import choose_gain
from drmpc_ros.planning.tube.policy import Anchoring, Loop, Nominal, Pins, TubePolicy
from drmpc_ros.planning.tube.qp.prediction import Prediction
from drmpc_ros.planning.tube.qp.program import Limits, Program
from drmpc_ros.planning.tube.rows import NO_BOUND, Rows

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


class TubePlanner(BoundedPlanner):
    """`gain` is K on the user's states. Its margins would fit `headroom` times over.

    `input_margins` has what it may add to each input, which later stages keep spare.
    """

    back_offs: BackOffs
    portable = True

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
        parts = errors.K, self._prediction.advance, model.scale, model.normals, model.bounds, levels
        name = hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()
        self._loop = Loop(model, errors.K, self._prediction.advance, name)
        self._ambiguity: AmbiguitySet | None = None
        self._no_error, self._rise = np.zeros(model.n), 1.0
        # What the last solve worked out, and from what.
        self._limits: tuple[object, Any] = None, None
        self._described: tuple[object, object, Any] = None, None, None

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
        program, prediction, mean = self._program, self._prediction, ambiguity.mean
        lead, before = 0 if pins is None else pins.lead, program.solver.seconds
        start = self._start(origin, ambiguity, pins, soft, uncertainty)
        # An exact state shows the error, so the inputs need a margin only for what is to come.
        seen = start.promised is not None and self.problem.sensor is None
        error = start.error + self._mean_after(lead, mean) if lead else start.error
        targets = self.target.stages(reference, mean, lead)
        distance = math.dist(targets[-1].tolist()[: len(origin)], origin.tolist())
        # Aimed at the learned margins, a recovery could be pushed short of them in every step.
        wanted = self._margins.hard if soft else self._margins.raised(floors)
        for levels, reach in self._attempts(wanted, start, distance):
            if distance > reach:
                targets = self.target.pulled_in(targets, origin, mean, reach)
            known = start.z, ONE, start.error if seen else self._no_error, error, mean
            given = np.concatenate([*known, targets.ravel()])
            limits = self._limits_for(levels, start, lead, seen, soft)
            status, found = program.solve(given, limits, min(distance, reach))
            if status == "optimal":
                break
        else:
            return Solution(status, None, program.solver.seconds - before)
        point, moves = prediction.motion(found)
        nominal = Nominal(self._loop, moves, levels, start.anchoring, start.age)
        policy = TubePolicy(nominal, -lead, point, origin, pins.policy if pins and lead else None)
        kept = levels[len(levels) > 1]
        if self._described[0] is not kept or self._described[1] is not self._margins:
            self._described = kept, self._margins, describe(self._margins, kept)
        named, guarded, robust = self._described[2]
        value = math.nan
        if not pins:
            value = prediction.cost.value(prediction.unscaled(found), error, mean, targets)
        guarded = guarded and not soft
        plan = BoundedPlan(policy, value, soft, named, ambiguity, self._margins, guarded, robust)
        return Solution("optimal", plan, program.solver.seconds - before)

    def _start(
        self,
        origin: Array,
        ambiguity: AmbiguitySet,
        pins: Pins | None,
        soft: bool,
        uncertainty: Array | None,
    ) -> _Start:
        ours = pins is not None and pins.policy.nominal.loop.name == self._loop.name
        if pins and ours and pins.sound and not soft:
            old, n, lead = pins.policy, len(origin), pins.lead
            error, nominal, stage = origin - old.point[:n], old.nominal, old.stage + lead
            for _ in range(lead):
                error = self._errors.closed.dot(error)
            z, promised = old.ahead(lead)[:n], nominal.levels[stage:] or nominal.levels[-1:]
            return _Start(z, error, nominal.anchoring, nominal.age + stage, promised)
        z, start = pins.outcome(self.model, origin) if pins and pins.lead else (origin, [])
        # Under our own gain, the errors of the lead are just the first of a tube anchored now.
        age, start = (len(start), []) if ours else (0, start)
        if uncertainty is not None:
            steady = steady_filter(self.problem)
            first = (uncertainty / steady.scale[:, None]).T
            later = dynamics.responses(first, steady.transition.T, len(start) + 1)
            # The innovations during the lead are larger too.
            larger = np.linalg.norm(later @ (steady.C @ steady.A).T, axis=1) / steady.innovation
            start = [each * (1 + larger.max()) for each in start]
            start.append(np.pad(later[-1].T, ((len(origin), 0), (0, 0))))
        anchoring = Anchoring(() if soft else tuple(start), largest_mean(ambiguity))
        return _Start(z, np.zeros(len(origin)), anchoring, age)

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
        if (
            start.promised
            and start.promised[0] != wanted
            and any(map(float.__gt__, wanted, start.promised[0]))
        ):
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

    def _limits_for(
        self, levels: list[list[float]], start: _Start, lead: int, seen: bool, soft: bool
    ) -> Limits:
        """Return each row's bounds at each stage, less what the error may add to it."""
        errors, rows, N = self._errors, self._rows, self.model.horizon
        age, anchoring = errors.stand_in(start.age), start.anchoring
        key = levels, lead, seen, soft, age, anchoring.name
        if key != self._limits[0]:
            margins = self.back_offs.by_stage(np.array(levels), errors.ages(age, N), anchoring)
            if seen or soft:
                inputs = slice(rows.on_states, None)
                margins[:, :N, inputs] = errors.hard[lead : lead + N, inputs] * seen
            margins[:, 0, : rows.on_states] = -NO_BOUND
            self._limits = key, self._program.limits(rows.bounds[:, None] - margins, soft)
        return self._limits[1]
