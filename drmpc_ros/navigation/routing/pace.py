"""How fast a base may go: so that it can stop within what it has seen, and has shown it can do."""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.base.footprint import Footprint, as_complex
from drmpc_ros.navigation.base.response import WheelResponse
from drmpc_ros.navigation.following.motion_limits import MotionLimits
from drmpc_ros.navigation.perception.surroundings import Surroundings
from drmpc_ros.navigation.plane import around

# Lengths are in metres, and for a footprint that reaches further than that, in its radii.
# Where no sensor looks, the base goes as if it had this much room.
CRAWL = 0.05
# A cautious base acts as if it had at least this much room ahead, and aside.
_AHEAD = 0.2
_ASIDE = 0.01
# Seconds for which a base strays or swings before feedback has caught it.
_CAUGHT = 0.5
# Seconds of travel that are looked ahead, beyond the braking distance.
_PREVIEW = 1.5
# A base needs this speed to show how it lags.
_SHOWING = 0.3
# The radius of a sharp correction.
_CORRECTION = 0.25


@dataclass(frozen=True)
class Pace:
    """The `speed` that is wanted, and how the base can stop, turn and move `sideways`.

    Its turns may come later than the plan expects, by up to `unknown_lag` seconds.
    """

    speed: float
    braking: float
    reaction: float = 0.0
    turning_radius: float = 0.0
    sideways: bool = False
    unknown_lag: float = 0.0

    @classmethod
    def of(cls, limits: MotionLimits, response: WheelResponse) -> "Pace":
        return cls(
            max(limits.cruise, 1e-3),
            limits.travel.braking,
            limits.delay + limits.period + response.travel.most,
            limits.drive.turning_radius,
            limits.drive.is_holonomic,
            response.turn.unknown,
        )

    @property
    def stopping_distance(self) -> float:
        return self.speed * self.reaction + self.speed**2 / (2 * self.braking)

    def reach(self, footprint: Footprint) -> float:
        """Return how far to look: enough to stop, and to swerve in good time."""
        moving = self.speed**2 / (2 * self.braking) + _PREVIEW * self.speed
        return max(moving + 2 * footprint.outer_radius, 3.0, 10 * footprint.outer_radius)

    def speed_within(self, room: float) -> float:
        """Return the v for which v·reaction + v²/(2·braking) is `room`."""
        if math.isinf(room):
            return room
        if room <= 0:
            return 0.0
        return 2 * room / (self.reaction + math.sqrt(self.reaction**2 + 2 * room / self.braking))

    def cautious(self, gap: float, footprint: Footprint) -> tuple[float, float]:
        """Return the speed and the turn rate that cannot close the `gap` before the base reacts.

        A plan that cannot keep its margin would hurry and swerve, to be out of it a stage sooner.
        """
        speed = self.speed_within(max(gap, _AHEAD * footprint.scale))
        swing = _CAUGHT * max(map(abs, footprint.corners))
        return speed, max(gap, _ASIDE * footprint.scale) / swing if swing else math.inf


def proven_speed(line: Array, points: Array, pace: Pace, settings: Avoidance) -> float:
    """Return the speed along an evenly spaced line at which an unknown lag does no harm.

    A base that lags by Δ more than is planned takes a bend of curvature κ late, and strays by v²κΔ
    for each second until feedback catches it. Even on a straight, it holds a correction of radius R
    for too long, and strays by (vΔ)²/2R. Both must fit between it and the `points`, with half the
    distance to spare.
    """
    lag = pace.unknown_lag
    spacing = abs(line[1] - line[0])
    if not lag or spacing < 1e-3:
        return math.inf
    footprint = settings.footprint
    front = footprint.outer_radius + abs(footprint.centre)
    line = line[: 4 + math.ceil((pace.stopping_distance + front) / spacing)]
    sides = np.diff(line)
    bends = np.abs(np.angle(sides[2:] * sides[:-2].conj())) / (2 * spacing)
    bends = np.maximum.accumulate(np.append(bends, np.zeros(3)))[: len(line)]
    straying = lag * (bends * _CAUGHT + lag / (2 * _CORRECTION * footprint.scale))
    width = footprint.half_width + settings.distance / 2
    squares = around(line, points, width + straying[-1] * pace.speed**2)[1]
    spare = np.sqrt(np.abs(squares.min(axis=1, initial=math.inf))) - width
    squared_speeds = np.maximum(spare / straying, (_SHOWING * footprint.scale) ** 2)
    # It brakes for each of those speeds in time.
    before = np.maximum(spacing * np.arange(len(line)) - front - pace.speed * lag, 0.0)
    return math.sqrt((squared_speeds + 2 * pace.braking * before).min())


def seen_room(
    line: Array, front: float, surroundings: Surroundings, pace: Pace, footprint: Footprint
) -> tuple[float, str]:
    """Return how far the base can go along an evenly spaced line within space known to be free.

    The footprint reaches `front` ahead of the point that follows the line. Second comes why the
    rest is unknown, if that slows the base.
    """
    spacing = max(abs(line[1] - line[0]), abs(line[-1] - line[-2]))
    if spacing < 1e-3:
        return math.inf, ""
    # Past its end the line goes straight on, for as far as the footprint reaches.
    first = math.ceil(front / spacing) + 1
    beyond = line[-1] + (line[-1] - line[-2]) * np.arange(1, first + 1)
    matter = math.ceil(pace.stopping_distance / spacing) + 1
    line = np.append(line, beyond)[first:]
    sight = surroundings.sight(line, matter, footprint.half_width)
    room = sight.length if sight.barred else max(sight.length, CRAWL * footprint.scale)
    return room, sight.unseen if room < pace.stopping_distance / 2 else ""


def seen_turn_rate(
    poses: Array, surroundings: Surroundings, pace: Pace, footprint: Footprint
) -> float:
    """Return the rate for a turn through `poses`. Its corners crawl where no sensor has looked."""
    corners = np.array(footprint.corners)
    swept = (as_complex(poses)[:, None] + np.exp(1j * poses[:, 2:]) * corners).ravel()
    now = (swept - complex(*poses[0, :2])) * np.exp(-1j * poses[0, 2])
    swept = swept[footprint.distance(now)[0] + footprint.radius > CRAWL * footprint.scale]
    if not swept.size or surroundings.known_free(swept).all():
        return math.inf
    return pace.speed_within(CRAWL * footprint.scale) / float(np.abs(corners).max())
