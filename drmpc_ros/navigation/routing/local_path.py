"""How far and how fast the base may go on along its path."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from drmpc_ros.ambiguity.adaptive.learned_margin import KEPT
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.base.footprint import as_complex, as_rows, unit
from drmpc_ros.navigation.clearance.constraints import Obstacles
from drmpc_ros.navigation.perception.surroundings import Surroundings
from drmpc_ros.navigation.routing.detour import Detours, Stretch
from drmpc_ros.navigation.routing.pace import Pace, proven_speed, seen_room
from drmpc_ros.navigation.routing.search import Passage
from drmpc_ros.navigation.routing.yielding import rings, room_to_yield
from drmpc_ros.references.polyline import Polyline

# Room counts as none below this many metres, or footprint radii.
_NO_ROOM = 0.05
# A blocked base needs this many times as much, so that noise does not let it creep on.
_HYSTERESIS = 4.0
_WIDE = 0.05
# Seconds after which the local path is worked out again.
_RENEWAL = 0.09


@dataclass(frozen=True, eq=False)
class LocalPath:
    """A `detour` replaces the path. The base must rest within `room`, and keep below `speed`.

    It is `blocked` if it has come up to an obstacle. `unseen` says why it cannot see far enough,
    and it is `blind` if that stops it. It `yields` if its room is cut short to let someone cross.
    """

    detour: Array | None = None
    room: float = math.inf
    speed: float = math.inf
    blocked: bool = False
    unseen: str = ""
    blind: bool = False
    yields: bool = False


class LocalPlanner:
    """Checks the path ahead against the `surroundings`, and finds detours."""

    def __init__(self, surroundings: Surroundings) -> None:
        self._surroundings = surroundings
        self._detours = Detours()
        self._last = LocalPath()
        self._time = -math.inf
        self._base = 0j
        self._end = 0j

    def plan(
        self, pose: Array, poses: Array, pace: Pace, settings: Avoidance, time: float
    ) -> LocalPath:
        """Return how a base at `pose` goes on along `poses`, which start abreast of it."""
        base = complex(*pose[:2])
        end = complex(*poses[-1, :2])
        driven = abs(base - self._base)
        is_same_path = abs(end - self._end) <= 2 * driven + _NO_ROOM
        if is_same_path and time - self._time < _RENEWAL:
            return replace(self._last, room=max(self._last.room - driven, 0.0))
        self._last = self._find(base, poses, pace, settings, time)
        self._time = time
        self._base = base
        self._end = end
        return self._last

    def forget_detour(self) -> None:
        self._detours.forget()
        self._time = -math.inf

    def _find(
        self, base: complex, poses: Array, pace: Pace, settings: Avoidance, time: float
    ) -> LocalPath:
        obstacles = self._surroundings.obstacles()
        footprint = settings.footprint
        path = as_complex(poses)
        crowd = obstacles.crowd
        # The result is acted on until it is renewed, which adds to the reaction time.
        pace = replace(pace, reaction=pace.reaction + max(_RENEWAL - obstacles.period, 0.0))
        passage = _passage(pace, obstacles, settings)
        points = obstacles.points
        if crowd is not None:
            ahead = complex(unit(path[min(len(path) - 1, 10)] - path[0]))
            points = np.append(points, rings(crowd, base, ahead, pace.speed, passage.least))
        stretch = Stretch(base, Polyline(path), pace.reach(footprint), points, passage)
        route = self._detours.route(stretch, time)

        # The footprint reaches this far ahead of the point that follows the line.
        ahead = complex(unit(route.line[1] - route.line[0])) * cmath.exp(-1j * poses[0, 2])
        front = footprint.extent(ahead)
        room = math.inf
        if route.hit is not None:
            overhang = max(front + settings.distance + obstacles.narrow - passage.least, 0.0)
            room = max((route.hit - 1) * route.spacing - stretch.tolerance - overhang, 0.0)
        seen, unseen = seen_room(route.line, front, self._surroundings, pace, footprint)
        no_room = _NO_ROOM * footprint.scale
        blocked = room < no_room * (_HYSTERESIS if self._last.blocked else 1.0)
        # Among people the base keeps the speed to dodge. One that cannot step aside waits for them.
        speed = pace.speed_within(seen if crowd else min(seen, room))
        speed = min(speed, proven_speed(route.line, obstacles.points, pace, settings))
        lane = math.inf
        if crowd is not None and not pace.sideways:
            stopping = replace(pace, speed=obstacles.speed).stopping_distance
            least = footprint.outer_radius + settings.distance
            lane = room_to_yield(crowd, route.line, pace.speed, least, stopping)
        detour = None if route.detour is None else as_rows(route.detour)
        return LocalPath(
            detour=detour,
            room=min(room, lane),
            speed=speed,
            blocked=bool(blocked),
            unseen=unseen,
            blind=bool(seen < no_room / 2),
            yields=bool(lane < room),
        )


def _passage(pace: Pace, obstacles: Obstacles, settings: Avoidance) -> Passage:
    """Return what the base needs at the least when it is slow, and to pass with ease."""
    half_width = settings.footprint.half_width
    # A margin that is wide for now is better met by slowing than by leaving the path.
    margin = min(obstacles.narrow, _WIDE * settings.footprint.scale)
    least = half_width + settings.distance + KEPT * margin
    ample = max(least + 0.1, 1.6 * half_width + settings.distance + obstacles.margin + 0.05)
    bend = max(0.35, pace.speed / 3, math.sqrt(pace.turning_radius * ample))
    return Passage(least, ample, min(settings.leeway, 2 * pace.reach(settings.footprint)), bend)
