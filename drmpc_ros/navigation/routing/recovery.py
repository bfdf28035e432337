"""What a base does when it cannot go on: stand, search for a manoeuvre, and in the end give up."""

import math

import numpy as np

from drmpc_ros.ambiguity.adaptive.learned_margin import KEPT
from drmpc_ros.model.algebra.quick import spaced
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import as_complex
from drmpc_ros.navigation.clearance.constraints import Obstacles
from drmpc_ros.navigation.following.follower import DriveFollower
from drmpc_ros.navigation.following.rollout import FACING, Rollout
from drmpc_ros.navigation.perception.surroundings import Surroundings
from drmpc_ros.navigation.routing.hybrid_astar import ManoeuvreSearch
from drmpc_ros.navigation.routing.local_path import LocalPath
from drmpc_ros.navigation.routing.manoeuvre import Manoeuvre
from drmpc_ros.navigation.routing.pace import Pace, seen_turn_rate
from drmpc_ros.navigation.routing.sweep import NEARER, swept_gaps, turn_on_the_spot
from drmpc_ros.navigation.routing.workspace import ManoeuvreTask
from drmpc_ros.references.stall import PATIENCE

# Batches of the search for each second of the period, and seconds until a failed one is repeated.
_BATCHES = 60
_RETRY = 3.0
# The most manoeuvres that may fail to bring the base further along its route.
_ATTEMPTS = 4
# A manoeuvre has this much room beyond the margin if it can, in metres or footprint radii. It is
# dropped when what comes into view takes more than that away.
_SPARE = 0.03
# An obstacle within this many metres of the margin, or footprint radii, may be what stalls a base.
_NEAR = 0.3

IN_THE_WAY = "an obstacle is on the path, and there is no way round it"
_NO_TURN = "there is no room to turn"
_NO_FIT = "the footprint does not fit past the obstacles beside the path"


class Recovery:
    """Call `search` in each period in which there is a `cause`, until there is a `manoeuvre`.

    It `has_failed` if the last search found none, if this one is taking long, or if too many
    were driven in vain.
    """

    def __init__(self, surroundings: Surroundings) -> None:
        self.manoeuvre: Manoeuvre | None = None
        self.has_failed = False
        self._surroundings = surroundings
        self._search: ManoeuvreSearch | None = None
        self._wait = 0.0
        self._searched = 0.0
        self._attempts = 0
        self._remaining = -math.inf
        self._is_tight = False
        self._is_stuck = False

    def cancel(self) -> None:
        """End the search, since the way is free or the base is no longer where it began."""
        self.has_failed = False
        self._search = None
        self._wait = 0.0
        self._searched = 0.0
        self._is_tight = False
        self._is_stuck = False

    def cause(
        self, rollout: Rollout | None, pose: Array, path: LocalPath, pace: Pace, stalled: bool
    ) -> str:
        """Return what among the things that stand holds the base up, if anything does.

        A turn on the spot that fits is slowed to what the sensors have seen.
        """
        if rollout is None or not self._surroundings.is_active:
            return ""
        obstacles = self._surroundings.obstacles()
        footprint = obstacles.footprint
        keep = obstacles.distance + obstacles.margin
        error = rollout.heading_error(pose)
        if rollout.aligns and not rollout.segment.crabs and abs(error) > FACING:
            poses = turn_on_the_spot(pose, -error)
            ample = _ample(obstacles)
            gaps = swept_gaps(footprint, poses, obstacles.points, ample / NEARER)
            if gaps.min() < min(ample, NEARER * gaps[0]):
                return _NO_TURN
            rollout.turn_cap = seen_turn_rate(poses, self._surroundings, pace, footprint)
        if obstacles.gap > keep + _NEAR * footprint.scale + footprint.outer_radius:
            self._is_stuck = False
            return ""
        if path.blocked:
            self._is_stuck = False
            return IN_THE_WAY
        self._is_stuck |= stalled and not (path.blind or path.yields)
        if self._is_stuck and self.has_failed:
            places = spaced(rollout.place, rollout.place + 2 * footprint.outer_radius, 16)
            poses = np.vstack([turn_on_the_spot(pose, -error), rollout.segment.poses(places)])
            self._is_stuck = swept_gaps(footprint, poses, obstacles.points, keep).min() < keep
        return _NO_FIT if self._is_stuck else ""

    def search(self, follower: DriveFollower, pose: Array, reach: float) -> None:
        """Do a period's work on a manoeuvre from rest, within `reach` metres of the route."""
        limits = follower.limits
        self._wait -= limits.period
        self._searched += limits.period
        self.has_failed |= self._searched > PATIENCE
        if self._search is None:
            to_go = follower.route.to_go(follower.progress, pose)
            gained = self._remaining - to_go
            # A route that has grown by that much is another one. Near the goal, coming nearer
            # proves nothing: the base may be going round a box that stands on it.
            if gained < -reach or (gained > reach / 4 and to_go > reach / 2):
                self._remaining = to_go
                self._attempts = 0
            self.has_failed |= self._attempts >= _ATTEMPTS
            if self._wait <= 0 and self._attempts < _ATTEMPTS:
                self._search = ManoeuvreSearch(self._task(follower, pose, reach))
            return
        self._search.advance(min(math.ceil(_BATCHES * limits.period), _BATCHES // 4))
        if not self._search.is_over:
            return
        search = self._search
        was_tight = self._is_tight
        self._search = None
        self._is_tight = not (search.moves or was_tight)
        if search.moves:
            least = search.clearance - _SPARE * limits.drive.avoidance.footprint.scale
            self.manoeuvre = Manoeuvre(search.moves, limits, self._surroundings, least)
            self.cancel()
            self._attempts += 1
        elif was_tight:
            self.has_failed = True
            self._wait = _RETRY

    def _task(self, follower: DriveFollower, pose: Array, reach: float) -> ManoeuvreTask:
        drive = follower.limits.drive
        footprint = drive.avoidance.footprint
        obstacles = self._surroundings.obstacles()
        clearance = obstacles.distance + KEPT * obstacles.narrow
        if not self._is_tight:
            clearance = _ample(obstacles)
        route, is_last = follower.route.ahead(follower.progress, pose, reach)
        along = np.append(0.0, np.abs(np.diff(as_complex(route))).cumsum())
        # It must get past the last place where the route is too narrow, or too sharp for a car.
        barred = swept_gaps(footprint, route, obstacles.points, clearance) < clearance
        bends = np.abs(np.gradient(route[:, 2])) / max(along[1], 1e-9)
        barred |= bends * drive.turning_radius > 1
        past = along[barred].max(initial=0.0) + 2 * footprint.outer_radius
        return ManoeuvreTask(
            drive,
            pose,
            route,
            past,
            follower.goal if is_last else None,
            follower.limits.goal,
            obstacles.points,
            clearance,
            self._surroundings.known_free,
        )


def _ample(obstacles: Obstacles) -> float:
    """Return the gap that a turn or a manoeuvre should have."""
    return obstacles.distance + obstacles.narrow + _SPARE * obstacles.footprint.scale
