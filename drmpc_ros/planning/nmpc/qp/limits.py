"""The half-spaces and the input limits of a problem, at every stage of a plan and of its tail."""

import operator
from copy import copy

import numpy as np

from drmpc_ros.model.algebra.quick import most
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.input_constraints import faces_of
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.qp.rows import INPUT_PENALTY, NO_BOUND, Bounds, ConstraintRows
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.terminal import TerminalCost
from drmpc_ros.planning.nmpc.tightening import Tightening

# Later inputs keep this many deviations of the feedback spare, but at most this share of a range.
SPARE_DEVIATIONS, SPARE_SHARE = 2.0, 0.1
# The tail's inputs count this many times, for what happens between the stages that are read.
TAIL_CAUTION = 1.05
# The solver may pass an input limit by this share of its range, which is then cut off.
ROUNDING = 1e-3
# The margins of two bounds that face each other leave at least this share of the way between them.
NARROWEST = 0.1


class LinearConstraints:
    """The `rows` of the horizon, and of the `terminal` cost's tail if one is given.

    They repeat a few kinds: the half-spaces, of which two that face each other share one, then the
    inputs, their changes and their faces. A table has each kind's bound for each side and line.
    The lines are the stages 0 to N, and one more for the whole tail. The rows `within` the horizon
    come first. `slots` has each side's place in a table of the `count` constraints by stage.

    A row's penalty is for all the periods that it stands for. Were the tail's sparse rows cheaper,
    a plant that first moves the wrong way would put off its retreat for ever.
    """

    def __init__(
        self, problem: Problem, layout: StageLayout, terminal: TerminalCost | None
    ) -> None:
        self._problem = problem
        self._layout = layout
        self.terminal = terminal
        N = layout.horizon
        self._spaces = [k for k, g in enumerate(problem.constraints) if isinstance(g, HalfSpace)]
        normals, self._places = _paired([each.a for each in self.half_spaces])
        on_inputs, self._input_limits = _input_kinds(problem, layout)
        on_states = np.reshape(normals, (-1, layout.size)) @ layout.states
        kinds = self._kinds = np.vstack([on_states, on_inputs])
        on_state = np.arange(len(kinds)) < len(normals)
        self._inputs = slice(len(normals), len(normals) + layout.m)

        no_map = np.zeros((0, layout.n + layout.m, 0))
        of_start, of_moves, spans = (terminal and terminal.tail) or (no_map, no_map, np.zeros(0))
        used = np.ones((N + 1 + len(of_start), len(kinds)), bool)
        used[0] = ~on_state
        used[N] = on_state
        places, chosen = np.nonzero(used)
        in_tail = places > N
        stages = np.minimum(places, N)
        rows = kinds[chosen]
        of_tail = np.zeros((len(chosen), of_moves.shape[2]))
        if len(of_start):
            cautious = kinds * np.where(on_state, 1.0, TAIL_CAUTION)[:, None]
            rows[in_tail] = np.pad(np.concatenate(cautious @ of_start), ((0, 0), (0, layout.m)))
            of_tail[in_tail] = np.concatenate(cautious @ of_moves)
        hard = ~on_state[chosen] & ~in_tail
        # Only a linear model's tail is sure enough of its inputs for their full penalty.
        of_kinds = np.where(on_state, 1.0, INPUT_PENALTY if problem.system.linear else 1.0)
        penalties = np.append(np.ones(N + 1), spans)[places] * of_kinds[chosen]
        self.rows = ConstraintRows(
            stages, rows, of_tail, hard, penalties, kinds[chosen, : layout.size]
        )

        self.count = len(problem.constraints)
        self.within = int(np.count_nonzero(~in_tail))
        self._entries = np.minimum(places, N + 1) * len(kinds) + chosen
        self._of_stage = np.vstack([kinds.T, -kinds.T * on_state])
        of_end = np.vstack([rows.T, -rows.T * on_state[chosen], (kinds[chosen] - rows).T])
        self._of_end = of_end.compress(in_tail, axis=1)
        indices = np.full((2, len(kinds)), self.count)
        for index, place in zip(self._spaces, self._places, strict=True):
            indices[place] = index
        self.slots = (N + 1) * indices[:, chosen] + stages
        ranges = np.append(np.zeros(len(normals)), self._input_limits.sum(axis=0))[chosen]
        self._unjudged = np.where(in_tail, NO_BOUND, ROUNDING * ranges)
        self._steady: tuple[Array, Array] | None = None
        self._last: tuple[tuple[Array, ...], Bounds] | None = None

    def with_bounds(self, problem: Problem) -> "LinearConstraints":
        """Return the limits of a problem that differs only in the b of its half-spaces."""
        moved = copy(self)
        moved._problem = problem
        moved._steady = moved._last = None
        return moved

    def values(self, points: Array, errors: Array, rest: Array | None) -> Array:
        """Return each row, with no moves in the tail about `rest`. A half-space reads p − e."""
        both = np.concatenate([points, errors], axis=1)
        within = both.dot(self._of_stage).take(self._entries[: self.within])
        if rest is None or self.terminal is None:
            return within
        return np.concatenate([within, np.concatenate([both[-1], rest]).dot(self._of_end)])

    def bounds(self, start: InitialStage, tightening: Tightening) -> Bounds:
        """Return each row's bounds. They are worked out again only when a part of them is new."""
        outlook = start.request.outlook
        spare = tightening.spare
        if start.trajectory or self._problem.limits.has_rate or (outlook and outlook.bounds):
            room = self._room(start, spare)
        else:
            if self._steady is None or self._steady[0] is not spare:
                self._steady = spare, self._room(start, spare)
            room = self._steady[1]
        parts = room, tightening.margins, tightening.leeway, tightening.kept
        if self._last is None or any(map(operator.is_not, parts, self._last[0])):
            bounds = Bounds.tightened(room, tightening, self.slots, self._unjudged)
            self._last = parts, _fitted(bounds, room)
        return self._last[1]

    @property
    def half_spaces(self) -> list[HalfSpace]:
        return [each for each in self._problem.constraints if isinstance(each, HalfSpace)]

    def _room(self, start: InitialStage, spare: Array) -> Array:
        """Return each row's bounds before the margins."""
        layout = self._layout
        outlook = start.request.outlook
        trajectory = start.trajectory
        table = np.full((2, layout.horizon + 2, len(self._kinds)), np.inf)
        table[:, :, self._inputs.start :] = self._input_limits[:, None]
        for each, (side, kind) in zip(self.half_spaces, self._places, strict=True):
            forecast = outlook.bounds.get(each.name) if outlook else None
            table[side, :, kind] = each.b if forecast is None else self._lines(forecast, start.lead)
        inputs = table[:, :, self._inputs]
        if trajectory is None:
            table[:, :, self._inputs.start :] -= self._spare(spare)
        caps = (trajectory.input_max, trajectory.input_min) if trajectory else ()
        for side, cap in enumerate(caps):
            if cap is not None:
                cap = self._lines(cap, start.lead + layout.delay)
                np.minimum(inputs[side], -cap if side else cap, out=inputs[side])
        if self._problem.limits.has_rate:
            # No bound may ask for a quicker change than the rate limits leave.
            step = self._problem.limits.rate_max * self._problem.period
            step = step * (0.999 if trajectory else 1 - 2.5 * SPARE_SHARE)
            gone = np.arange(1, layout.horizon + 3)[:, None] * step
            np.maximum(inputs, [start.previous - gone, -start.previous - gone], out=inputs)
        return np.minimum(table.reshape(2, -1).take(self._entries, axis=1), NO_BOUND)

    def _spare(self, covariance: Array) -> Array:
        """Return what later inputs leave for the feedback on errors that are still to come."""
        layout = self._layout
        effects = self._kinds[self._inputs.start :, layout.n :]
        deviations = np.sqrt(np.abs(np.sum(effects @ covariance * effects, axis=1)))
        ranges = self._input_limits.sum(axis=0)
        spare = np.minimum(SPARE_DEVIATIONS * deviations, SPARE_SHARE * ranges)
        return (1 - 0.5 ** np.arange(layout.horizon + 2))[:, None] * spare

    def _lines(self, values: Array, first: int) -> Array:
        """Return `values` at the stages 0 to N, and the last again for the tail."""
        N = self._layout.horizon
        return values.take(first + np.minimum(np.arange(N + 2), N), axis=0, mode="clip")


def _fitted(bounds: Bounds, limits: Array) -> Bounds:
    """Return the bounds, with two margins cut in proportion where they leave no way between."""
    widths = limits[0] + limits[1]
    overlaps = NARROWEST * np.abs(widths) - bounds.room[0] - bounds.room[1]
    if most(overlaps) <= 0:
        return bounds
    shares = limits - bounds.room + 1e-100
    cuts = np.maximum(overlaps, 0.0) * shares / (shares[0] + shares[1])
    return Bounds(
        bounds.room + cuts, np.maximum(bounds.leeway - cuts, 0.0), bounds.tolerated - cuts
    )


def _input_kinds(problem: Problem, layout: StageLayout) -> tuple[Array, Array]:
    """Return the rows on the inputs, and each one's limit upward and downward."""
    limits = problem.limits
    rated = np.isfinite(limits.rate_max)
    normals, bounds = faces_of(problem)
    faces, places = _paired(normals)
    on_faces = np.full((2, len(faces)), np.inf)
    for place, bound in zip(places, bounds, strict=True):
        on_faces[place] = bound
    faces_ = np.reshape(faces, (-1, layout.m)) @ layout.commands
    steps = np.tile(limits.rate_max[rated] * problem.period, (2, 1))
    kinds = np.vstack([layout.commands, layout.change[rated], faces_])
    return kinds, np.hstack([[limits.max, -limits.min], steps, on_faces])


def _paired(normals: list[Array]) -> tuple[list[Array], list[tuple[int, int]]]:
    """Return the normals less those opposite to another, and each one's side and kind."""
    kinds: list[Array] = []
    places: list[tuple[int, int]] = []
    for normal in normals:
        free = (k for k in range(len(kinds)) if (1, k) not in places)
        if (kind := next((k for k in free if _opposite(kinds[k], normal)), None)) is None:
            kinds.append(normal)
        places.append((0, len(kinds) - 1) if kind is None else (1, kind))
    return kinds, places


def _opposite(one: Array, other: Array) -> bool:
    return bool(np.abs(one + other).max() <= 1e-13 * np.abs(one).max())
