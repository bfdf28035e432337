"""The half-spaces and the input limits of a problem, at every stage of a plan and of its tail."""

import numpy as np

from drmpc_ros.ambiguity.knowledge import ErrorKnowledge
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.adaptive.ending import Ending
from drmpc_ros.planning.adaptive.layout import Layout
from drmpc_ros.planning.adaptive.rows import NO_BOUND, Bounds, Rows
from drmpc_ros.planning.preview import Course, Outlook

# Later inputs keep this many deviations of the feedback spare, but at most this share of a range.
SPARE_DEVIATIONS, SPARE_SHARE = 2.0, 0.1


class Limits:
    """The `rows` of the horizon, and of the `ending`'s tail if that is given.

    They repeat a few kinds. The first `n_states` kinds are half-spaces, of which two that face each
    other share one, and the inputs' bounds come next. A table has a line for each side and stage.
    """

    def __init__(self, problem: Problem, layout: Layout, ending: Ending | None) -> None:
        self._problem, self._layout, self.ending = problem, layout, ending
        self._spaces = [each for each in problem.constraints if isinstance(each, HalfSpace)]
        normals, self._places = _paired([each.a for each in self._spaces])
        self.n_states, limits, N = len(normals), problem.limits, layout.horizon
        rated, steps = np.isfinite(limits.rate_max), limits.rate_max * problem.period
        faces = np.zeros((0, layout.m)) if limits.faces is None else limits.faces
        on_states = np.reshape(normals, (-1, layout.size)) @ layout.states
        kinds = np.vstack(
            [on_states, layout.commands, layout.change[rated], faces @ layout.commands]
        )
        none, one = np.full(self.n_states, np.inf), np.ones(len(faces))
        up, down = (
            [none, limits.max, steps[rated], one],
            [none, -limits.min, steps[rated], one * np.inf],
        )
        self._kinds, self._limits = kinds, np.array([np.concatenate(up), np.concatenate(down)])
        for each, (side, kind) in zip(self._spaces, self._places, strict=True):
            self._limits[side, kind] = each.b

        on_state = np.arange(len(kinds)) < self.n_states
        used = np.ones((N + 1, len(kinds)), bool)
        used[0], used[N] = ~on_state, on_state
        stages, chosen = np.nonzero(used)
        normals_, of_tail, lines = kinds[chosen], np.zeros((len(chosen), 0)), stages
        hard = ~on_state[chosen]
        self._of_rest = None
        if ending is not None and ending.tail is not None:
            of_start, of_moves = (np.vstack(kinds @ each) for each in ending.tail)
            in_tail = np.tile(np.arange(len(kinds)), len(ending.tail[0]))
            of_start = np.pad(of_start, ((0, 0), (0, layout.m)))
            self._of_rest = np.pad(kinds[in_tail] - of_start, ((len(chosen), 0), (0, 0)))
            normals_, of_tail = (
                np.vstack([normals_, of_start]),
                np.pad(of_moves, ((len(chosen), 0), (0, 0))),
            )
            stages, lines = (np.append(stages, np.full(len(in_tail), k)) for k in (N, N + 1))
            chosen, hard = np.append(chosen, in_tail), np.append(hard, np.zeros(len(in_tail), bool))
        self.rows = Rows(
            stages, normals_, of_tail, on_state[chosen], hard, kinds[chosen, : layout.size]
        )
        self._entries = lines * len(kinds) + chosen
        self._judged = (lines <= N).astype(float)
        self._fading = np.maximum(1 - lines / N, 0.0)
        self._cached: tuple[object, Bounds] | None = None

    def bounds(
        self,
        known: ErrorKnowledge,
        gain: Array,
        previous: Array,
        outlook: Outlook | None,
        course: Course | None,
        lead: int,
    ) -> Bounds:
        """Return each row's bounds, for a plan under this `gain` after the `previous` command."""
        moving = course is not None or self._problem.limits.has_rate or (outlook and outlook.bounds)
        if not moving and self._cached is not None and self._cached[0] is known.margins:
            return self._cached[1]
        N, margins = self._layout.horizon, np.zeros(self._limits.shape)
        table = np.repeat(self._limits[:, None], N + 2, axis=1)
        by_name = dict(zip(known.names, known.margins.tolist(), strict=True))
        for each, (side, kind) in zip(self._spaces, self._places, strict=True):
            margins[side, kind] = by_name.get(each.name, 0.0)
            if outlook is not None and each.name in outlook.bounds:
                table[side, :, kind] = _lines(outlook.bounds[each.name], lead, N)
        table -= margins[:, None]
        inputs = slice(self.n_states, self.n_states + self._layout.m)
        if course is None:
            table -= self._spare(known.spread, gain)
        else:
            for side, cap, sign in (0, course.input_max, 1), (1, course.input_min, -1):
                if cap is not None:
                    cap = sign * _lines(cap, lead + self._layout.delay, N)
                    table[side, :, inputs] = np.minimum(table[side, :, inputs], cap)
        if self._problem.limits.has_rate:
            table[:, :, inputs] = np.maximum(table[:, :, inputs], self._reachable(previous, course))
        room = table.reshape(2, -1).take(self._entries, axis=1).clip(-NO_BOUND, NO_BOUND)
        margins = margins.take(self._entries % margins.shape[1], axis=1) * self._judged
        self._cached = (
            None if moving else known.margins,
            Bounds(room, margins, margins * self._fading),
        )
        return self._cached[1]

    def offsets(self, rest: Array | None) -> Array | float:
        """Return what a tail about the point `rest` adds to each row."""
        return 0.0 if self._of_rest is None or rest is None else self._of_rest.dot(rest)

    def _spare(self, spread: Array, gain: Array) -> Array:
        """Return what later inputs leave for the feedback on errors that are still to come."""
        layout = self._layout
        effects = self._kinds[:, layout.n :] @ gain[:, : layout.size]
        deviations = np.sqrt(np.abs(np.sum(effects @ spread * effects, axis=1)))
        ranges = np.where(np.isfinite(self._limits), self._limits, self._limits[::-1]).sum(axis=0)
        ranges = np.where(ranges > 0, ranges, np.inf)
        spare = np.minimum(SPARE_DEVIATIONS * deviations, SPARE_SHARE * ranges)
        return np.outer(1 - 0.5 ** np.arange(layout.horizon + 2), spare)

    def _reachable(self, previous: Array, course: Course | None) -> Array:
        """Return for each side the tightest bounds that the rate limits let the inputs meet."""
        share = 0.999 if course is not None else 1 - 2.5 * SPARE_SHARE
        step = share * self._problem.limits.rate_max * self._problem.period
        gone = np.outer(np.arange(1, self._layout.horizon + 3), step)
        return np.array([previous - gone, -previous - gone])


def _paired(normals: list[Array]) -> tuple[list[Array], list[tuple[int, int]]]:
    """Return the normals less those opposite to another, and each one's side and kind."""
    kinds: list[Array] = []
    places: list[tuple[int, int]] = []
    for normal in normals:
        facing = (
            k for k, each in enumerate(kinds) if (each == -normal).all() and (1, k) not in places
        )
        if (kind := next(facing, None)) is None:
            kinds.append(normal)
        places.append((0, len(kinds) - 1) if kind is None else (1, kind))
    return kinds, places


def _lines(values: Array, first: int, horizon: int) -> Array:
    """Return `values` at the stages 0 to N, and the last again for the tail."""
    return values.take(first + np.minimum(np.arange(horizon + 2), horizon), axis=0, mode="clip")
