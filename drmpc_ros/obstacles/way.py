"""How far and how fast the base may go on along its path."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from drmpc_ros.ambiguity.adaptive.margin import KEPT
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.drives.avoidance import Avoidance
from drmpc_ros.model.drives.footprint import Footprint, as_complex, as_rows, unit
from drmpc_ros.obstacles.clearance import Obstacles
from drmpc_ros.obstacles.detour import Detours, Route
from drmpc_ros.obstacles.line import lengths
from drmpc_ros.obstacles.search import Passage
from drmpc_ros.obstacles.sensing import Sensing
from drmpc_ros.obstacles.view import Pose
from drmpc_ros.obstacles.yielding import rings, room_to_yield

# The base has stalled when, for this many seconds, it has moved and turned less than this.
_PATIENCE, _MOVE, _TURN = 1.5, 0.05, 0.15
# It is blocked when it has less room left than this, in metres, or than it drives in this time.
_THERE = 0.1
# Where the sensor does not look, the base goes as if it had this many metres.
_CREEP = 0.05


@dataclass(frozen=True, eq=False)
class Way:
    """A `detour` replaces the path. The base must rest within `room`, and go at most `speed`."""

    detour: Array | None = None
    room: float = math.inf
    speed: float = math.inf
    blocked: bool = False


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
        return 2 * room / (self.reaction + math.sqrt(self.reaction**2 + 2 * room / self.braking))


class Wayfinder:
    def __init__(self) -> None:
        self._detours = Detours()
        self._still_since, self._still_at, self._asked = 0.0, Pose(0j, 0.0), -math.inf

    def find(
        self,
        base: Pose,
        poses: Array,
        pace: Pace,
        obstacles: Obstacles,
        sensing: Sensing,
        settings: Avoidance,
        time: float,
    ) -> Way:
        footprint, path = settings.footprint, as_complex(poses)
        keep = settings.distance + obstacles.margin
        least = footprint.half_width + settings.distance + KEPT * obstacles.narrow
        ample = max(least + 0.1, footprint.half_width * 1.6 + keep + 0.05)
        bend = max(0.35, pace.speed / 3, math.sqrt(pace.turning_radius * ample))
        passage = Passage(least, ample, settings.leeway, bend)
        points, crowd = obstacles.points, obstacles.crowd
        if crowd is not None:
            heading = complex(unit(path[min(len(path) - 1, 10)] - path[0]))
            points = np.append(points, rings(crowd, base.position, heading, pace.speed, least))
        stalled = self._stalled(base, pace, obstacles, time) and lengths(path)[-1] > 2 * _THERE
        reach = pace.reach(footprint)
        route = self._detours.route(base.position, path, points, passage, reach, time, stalled)

        # The footprint reaches this far ahead of the point that follows the line.
        heading = complex(unit(route.line[1] - route.line[0])) * cmath.exp(-1j * poses[0, 2])
        front = footprint.extent(heading)
        room = _room(route, front + keep - least)
        sight = _sight(route, sensing, front, pace)
        blocked = stalled or min(room, sight) < _THERE * min(1.0, pace.speed) / 2
        detour = None if route.detour is None else as_rows(route.detour)
        # Among people the base keeps the speed to dodge. One that cannot step aside waits for them.
        if crowd is None:
            sight = min(sight, room)
        elif not pace.sideways:
            stopping = replace(pace, speed=obstacles.speed).stopping_distance
            room = min(
                room,
                room_to_yield(
                    crowd,
                    route.line,
                    pace.speed,
                    footprint.outer_radius + settings.distance,
                    stopping,
                ),
            )
        return Way(detour, room, pace.speed_within(sight) if sight < math.inf else sight, blocked)

    def _stalled(self, base: Pose, pace: Pace, obstacles: Obstacles, time: float) -> bool:
        """Return whether the base has been held up for a while, by something that is near."""
        moved = abs(base.position - self._still_at.position) > min(_MOVE, pace.speed / 2)
        turned = abs(math.remainder(base.yaw - self._still_at.yaw, math.tau)) > _TURN
        if moved or turned or time - self._asked > _PATIENCE / 2 + obstacles.period:
            self._still_since, self._still_at = time, base
        self._asked = time
        return time - self._still_since > _PATIENCE


def _room(route: Route, overhang: float) -> float:
    """Return how far the base can go along the route before it is too near to something."""
    if route.hit is None:
        return math.inf
    return max(route.spacing * (route.hit - 1) - max(overhang, 0.0), 0.0)


def _sight(route: Route, sensing: Sensing, front: float, pace: Pace) -> float:
    """Return how far the base can go along the route within space that it has seen."""
    spacing, line = route.spacing, route.line
    if not sensing.streaming or spacing < 1e-3:
        return math.inf
    # Past its end the line goes straight on, for as far as the footprint reaches.
    first = math.ceil(front / spacing) + 1
    beyond = line[-1] + (line[-1] - line[-2]) * np.arange(1, first + 1)
    matter = math.ceil(pace.stopping_distance / spacing) + 1
    seen, watched = sensing.memory.seen_along(np.append(line, beyond)[first:], matter)
    return seen if watched else max(seen, _CREEP)
