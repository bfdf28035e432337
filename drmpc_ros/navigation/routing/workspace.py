"""Where a manoeuvre may go, and where it may end: the map that its search reads."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.goal import Goal
from drmpc_ros.navigation.base.drive import Drive
from drmpc_ros.navigation.base.footprint import as_complex
from drmpc_ros.navigation.routing.grid import SearchGrid
from drmpc_ros.references.polyline import Polyline

# Cells along a side: of the grid for gaps, and of the one for everything else.
_FINE = 160
_COARSE = 80
# In metres: how much nearer a base that is too near already may come.
_SWING = 0.015
# A base has rejoined its route within these many radians.
_ALIGNED = 0.2
# It may end within this share of the goal's tolerances.
_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class ManoeuvreTask:
    """From `start`, get past the first `barred` metres of the `route`, whose rows are poses.

    With a `goal`, the route ends there. A manoeuvre keeps `clearance` from the `points`, and
    reverses only along the route or where `is_free` says so.
    """

    drive: Drive
    start: Array
    route: Array
    barred: float
    goal: Array | None
    tolerances: Goal
    points: Array
    clearance: float
    is_free: Callable[[Array], Array]


class Workspace:
    """Each method takes poses as complex `places` and their `yaws`, in arrays of any shape.

    `step` is the length of one move of the search.
    """

    def __init__(self, task: ManoeuvreTask) -> None:
        self.task = task
        footprint = task.drive.avoidance.footprint
        size = footprint.outer_radius + abs(footprint.centre)
        line = as_complex(task.route)
        held = np.append(complex(*task.start[:2]), line)
        # Even where detours are forbidden, a base may use the room that it needs to turn.
        self._leeway = max(task.drive.avoidance.leeway, size + task.drive.turning_radius)
        self._leeway = max(self._leeway, float(np.abs(line - held[0]).min()))
        border = self._leeway + size
        self._fine = SearchGrid(held, border, border, _FINE)
        self.grid = SearchGrid(held, border, border, _COARSE)
        self.step = 1.5 * self.grid.cell
        rim = Polyline(footprint.outline(-footprint.radius))
        self._rim = rim.resampled(max(0.7 * task.clearance, self._fine.cell))[:-1]
        self._radius = footprint.radius
        self._tail = -footprint.extent(-1)
        gaps, owners = self._fine.nearest(task.points)
        # The last entry serves all that is off the grid.
        self._nearest = np.append(task.points, 1e12)[np.append(owners, -1)]
        self._gaps = gaps[self._fine.index(self.grid.centres)]
        self._astray, self._abreast = self.grid.nearest(line)
        self._along = Polyline(line).along[: len(line)]
        near = self._astray < 2 * footprint.half_width + self.grid.cell
        self._known = near | task.is_free(self.grid.centres)
        # A base that is too near already must swing its tail in a little to get away.
        here = float(self.gaps(held[:1], task.start[2:])[0])
        self.clearance = min(task.clearance, max(here - _SWING, here / 2))

    def gaps(self, places: Array, yaws: Array) -> Array:
        """Return the distance from the footprint's rim to the nearest point."""
        rim = places[..., None] + np.exp(1j * yaws)[..., None] * self._rim
        apart = np.abs(rim - self._nearest[self._fine.index(rim)])
        return np.asarray(apart.min(axis=-1) - self._radius)

    def may_reverse_to(self, places: Array, yaws: Array) -> Array:
        return np.asarray(self._known[self.grid.index(places + self._tail * np.exp(1j * yaws))])

    def ends(self, places: Array, yaws: Array) -> Array:
        """Return whether a manoeuvre may end: at the goal, on the route, or beside its last pose.

        Beside it the base may face either way, so that it backs out of a long aisle in stages.
        """
        task = self.task
        cells = self.grid.index(places)
        abreast = self._abreast[cells]
        error = np.abs(np.angle(np.exp(1j * (yaws - task.route[abreast, 2]))))
        rejoined = self._on_route()[cells] & (error < _ALIGNED)
        parallel = np.minimum(error, math.pi - error) < 2 * _ALIGNED
        return np.asarray(
            rejoined | self._beside_end()[cells] & parallel | self._at_goal(places, yaws)
        )

    def distances_to_go(self) -> Array:
        """Return for each cell the length of a disc's shortest walk to an end, and last inf."""
        task = self.task
        footprint = task.drive.avoidance.footprint
        inside = -float(footprint.distance(np.zeros(1, complex))[0][0])
        is_open = self._gaps > max(inside + self.clearance - self.grid.cell / 2, self.grid.cell / 2)
        is_open &= self._astray <= self._leeway
        ends = self._on_route() | self._beside_end()
        if task.goal is not None:
            ends[self.grid.index(as_complex(task.goal[None]))] = True
        starts = np.flatnonzero(ends & is_open)
        if not starts.size:
            return np.full(len(ends) + 1, np.inf)
        return np.append(self.grid.walks(np.where(is_open, 1.0, np.inf), starts)[0], np.inf)

    def _at_goal(self, places: Array, yaws: Array) -> Array:
        goal = self.task.goal
        allowed = self.task.tolerances
        if goal is None:
            return np.zeros(places.shape, bool)
        turns = np.abs(np.angle(np.exp(1j * np.nan_to_num(yaws - goal[2]))))
        is_near = np.abs(places - complex(*goal[:2])) < _SHARE * allowed.tolerance
        return np.asarray(is_near & (turns < _SHARE * allowed.yaw_tolerance))

    def _on_route(self) -> Array:
        beyond = self._along[self._abreast] > self.task.barred
        return np.asarray(beyond & (self._astray < 0.75 * self.grid.cell))

    def _beside_end(self) -> Array:
        at_end = self._along[self._abreast] > self._along[-1] - self.grid.cell
        return np.asarray(at_end & (self.task.goal is None))
