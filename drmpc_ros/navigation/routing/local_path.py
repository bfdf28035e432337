"""How far and how fast the base may go on along its path."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from drmpc_ros.ambiguity.adaptive.margin import KEPT
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.base.footprint import Footprint, as_complex, as_rows, unit
from drmpc_ros.navigation.clearance.constraints import Obstacles
from drmpc_ros.navigation.perception.surroundings import Surroundings
from drmpc_ros.navigation.plane import PlanarPose
from drmpc_ros.navigation.routing.detour import DetourLine, Detours, Stretch
from drmpc_ros.navigation.routing.search import Passage
from drmpc_ros.navigation.routing.yielding import rings, room_to_yield
from drmpc_ros.references.polyline import Polyline

# The base has stalled when, for this many seconds, it has moved and turned less than this.
_PATIENCE, _MOVE, _TURN = 1.5, 0.15, 0.4
# Room counts as none below this many metres, or footprint radii.
_NO_ROOM = 0.05
# Seconds after which the local path is worked out again.
_RENEWAL = 0.09
# Where the sensor does not look, the base goes as if it had this many metres.
_CREEP = 0.05
# A cautious base has at least these metres ahead and aside. Its corners swing on for these seconds.
_AHEAD, _ASIDE, _SWING = 0.2, 0.01, 0.5


@dataclass(frozen=True, eq=False)
class LocalPath:
    """A `detour` replaces the path. The base must rest within `room`, and keep the two caps."""

    detour: Array | None = None
    room: float = math.inf
    speed: float = math.inf
    blocked: bool = False
    turn_rate: float = math.inf

    def cautious(self, pace: "Pace", gap: float, footprint: Footprint) -> "LocalPath":
        """Return the same local path at speeds that cannot close the `gap` before the base reacts.

        A plan that cannot keep its margin would hurry and swerve, to be out of it a stage sooner.
        """
        scale, corners = max(1.0, footprint.outer_radius), np.abs(footprint.corners).max()
        speed = min(self.speed, pace.speed_within(max(gap, _AHEAD * scale)))
        turn_rate = max(gap, _ASIDE * scale) / (_SWING * corners) if corners else math.inf
        return replace(self, speed=speed, turn_rate=turn_rate)


@dataclass(frozen=True)
class Pace:
    """The `speed` that is wanted, and how the base can stop, turn and move `sideways`."""

    speed: float
    braking: float
    reaction: float = 0.0
    turning_radius: float = 0.0
    sideways: bool = False

    @property
    def stopping_distance(self) -> float:
        return self.speed * self.reaction + self.speed**2 / (2 * self.braking)

    def reach(self, footprint: Footprint) -> float:
        """Return how far to look: enough to stop, and to swerve in good time."""
        moving = self.speed**2 / (2 * self.braking) + 1.5 * self.speed
        return max(moving + 2 * footprint.outer_radius, 3.0, 10 * footprint.outer_radius)

    def speed_within(self, room: float) -> float:
        """Return the v for which v·reaction + v²/(2·braking) is `room`."""
        if math.isinf(room):
            return room
        return 2 * room / (self.reaction + math.sqrt(self.reaction**2 + 2 * room / self.braking))


class LocalPlanner:
    """Checks the path ahead against the `surroundings`, and finds detours."""

    def __init__(self, surroundings: Surroundings) -> None:
        self._surroundings = surroundings
        self._detours = Detours()
        self._last = LocalPath()
        self._time = -math.inf
        self._base = 0j
        self._end = 0j
        self._still_since = 0.0
        self._still_at = PlanarPose(0j, 0.0)
        self._stalled_at = 0j

    def plan(
        self,
        pose: Array,
        poses: Array,
        pace: Pace,
        settings: Avoidance,
        time: float,
        certified: bool,
    ) -> LocalPath:
        """Return how a base at `pose` goes on along `poses`, which start abreast of it."""
        around = self._surroundings
        if around.must_stop:
            return LocalPath(room=0.0, speed=0.0)
        if not around.is_active:
            return LocalPath()
        base = PlanarPose.of(pose)
        found = self._recent(base, poses, time) or self._find(base, poses, pace, settings, time)
        around.detour = found.detour
        return found if certified else found.cautious(pace, around.gap, settings.footprint)

    def _recent(self, base: PlanarPose, poses: Array, time: float) -> LocalPath | None:
        """Return the last local path, if it is new enough and the path has only moved along."""
        driven = abs(base.position - self._base)
        shift = abs(complex(*poses[-1, :2]) - self._end)
        if time - self._time >= _RENEWAL or shift > 2 * driven + _NO_ROOM:
            return None
        return replace(self._last, room=max(self._last.room - driven, 0.0))

    def _find(
        self, base: PlanarPose, poses: Array, pace: Pace, settings: Avoidance, time: float
    ) -> LocalPath:
        around = self._surroundings
        obstacles = around.obstacles()
        footprint = settings.footprint
        path = as_complex(poses)
        crowd = obstacles.crowd
        # The result is acted on until it is renewed, which adds to the reaction time.
        pace = replace(pace, reaction=pace.reaction + max(_RENEWAL - obstacles.period, 0.0))
        passage = _passage(pace, obstacles, settings)
        points = obstacles.points
        if crowd is not None:
            ahead = complex(unit(path[min(len(path) - 1, 10)] - path[0]))
            points = np.append(
                points, rings(crowd, base.position, ahead, pace.speed, passage.least)
            )
        line = Polyline(path)
        stalled = self._stalled(base, pace, obstacles, time) and line.length > 4 * _NO_ROOM
        stretch = Stretch(base.position, line, pace.reach(footprint), points, passage)
        route = self._detours.route(stretch, time, stalled)

        # The footprint reaches this far ahead of the point that follows the line.
        ahead = complex(unit(route.line[1] - route.line[0])) * cmath.exp(-1j * poses[0, 2])
        front = footprint.extent(ahead)
        room = math.inf
        if route.hit is not None:
            overhang = front + settings.distance + obstacles.narrow - passage.least
            room = max(
                (route.hit - 1) * route.spacing - stretch.tolerance - max(overhang, 0.0), 0.0
            )
        if stalled and room > footprint.outer_radius:
            around.squeezing = True
            self._stalled_at = base.position
        around.squeezing &= abs(base.position - self._stalled_at) < 3 * passage.least
        sight = _sight(route, around, front, footprint.half_width, pace)
        blocked = stalled or min(room, sight * 2) < _NO_ROOM * max(1.0, footprint.outer_radius)
        # Among people the base keeps the speed to dodge. One that cannot step aside waits for them.
        if crowd is None:
            sight = min(sight, room)
        elif not pace.sideways:
            stopping = replace(pace, speed=obstacles.speed).stopping_distance
            least = footprint.outer_radius + settings.distance
            room = min(room, room_to_yield(crowd, route.line, pace.speed, least, stopping))
        detour = None if route.detour is None else as_rows(route.detour)
        self._last = LocalPath(detour, room, pace.speed_within(sight), bool(blocked))
        self._time = time
        self._base = base.position
        self._end = complex(path[-1])
        return self._last

    def _stalled(self, base: PlanarPose, pace: Pace, obstacles: Obstacles, time: float) -> bool:
        """Return whether the base has been held up for a while, by something that is near."""
        moved = abs(base.position - self._still_at.position) > min(_MOVE, pace.speed / 2)
        turned = abs(math.remainder(base.yaw - self._still_at.yaw, math.tau)) > _TURN
        free = (
            obstacles.gap > obstacles.distance + obstacles.margin + 2 * _MOVE
            and not obstacles.crowd
        )
        if moved or turned or free or time - self._time > _PATIENCE / 2 + obstacles.period:
            self._still_since = time
            self._still_at = base
        return time - self._still_since > _PATIENCE


def _passage(pace: Pace, obstacles: Obstacles, settings: Avoidance) -> Passage:
    """Return what the base needs at the least when it is slow, and to pass with ease."""
    half_width, distance = settings.footprint.half_width, settings.distance
    least = half_width + distance + KEPT * obstacles.narrow
    ample = max(least + 0.1, 1.6 * half_width + distance + obstacles.margin + 0.05)
    bend = max(0.35, pace.speed / 3, math.sqrt(pace.turning_radius * ample))
    return Passage(least, ample, min(settings.leeway, 2 * pace.reach(settings.footprint)), bend)


def _sight(
    route: DetourLine, around: Surroundings, front: float, half_width: float, pace: Pace
) -> float:
    """Return how far the base can go along the route within space that it has seen."""
    spacing = route.spacing
    line = route.line
    if spacing < 1e-3:
        return math.inf
    # Past its end the line goes straight on, for as far as the footprint reaches.
    first = math.ceil(front / spacing) + 1
    beyond = line[-1] + (line[-1] - line[-2]) * np.arange(1, first + 1)
    matter = math.ceil(pace.stopping_distance / spacing) + 1
    seen, watched = around.free_length(np.append(line, beyond)[first:], matter, half_width)
    return seen if watched else max(seen, _CREEP)
