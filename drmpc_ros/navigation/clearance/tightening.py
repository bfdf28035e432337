"""The margins from what stands and from what is tracked, each from the one margin learner."""

import cmath
import math
from collections import deque

import numpy as np

from drmpc_ros.ambiguity.adaptive.learned_margin import KEPT, LearnedMargin
from drmpc_ros.model.algebra.quick import least
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.clearance.constraints import closing
from drmpc_ros.navigation.clearance.speed_law import SpeedLaw
from drmpc_ros.navigation.perception.tracks import AHEAD, Crowd, PredictionErrors
from drmpc_ros.navigation.plane import PlanarPose

# The margin before any error is known, and the least there is, in metres.
_GUESS = 0.03
_LEAST = 1e-3
# The same guess for each second that a track is predicted ahead, if it stands and if it moves.
_TRACK_GUESSES = 0.15, 0.4
# A base threads a gap at this many m/s, or footprint radii a second.
_SLOW = 0.2
# Below this many m/s a base is at rest, and its errors say nothing of those when it drives.
_AT_REST = 0.02
# A speed is the mean over this many seconds.
_RECENT = 0.4
# The errors of a fast motion die away with this time constant, in seconds.
_FADING = 1.0
# So that a jump of the pose closes no doors, an error is clipped at this many margins, and the
# speed that widens them rises by no more than these m/s².
_CLIPPED = 3.0
_ACCELERATION = 3.0
_INSIDE = Doubt(Cause.SOFTENED, "the base is inside its margin from an obstacle")


class ObstacleTightening:
    """`gap` is the present distance from the footprint to the nearest point.

    A base that is too near is asked to come no nearer. So that noise cannot wear that down, it is
    never asked for less than the `floor`: half the distance, once it has had the whole.

    `margin` is that at the present `speed`. Where errors grow with speed, a slow base has a more
    `narrow` one, and can thread a gap that the other would close. `track_margins` are a `Crowd`'s.
    """

    def __init__(self, alpha: float) -> None:
        self.gap = math.inf
        self.speed = 0.0
        self.margin = _GUESS
        self.narrow = _GUESS
        self.floor = 0.0
        self.track_margins: Array = np.outer(_TRACK_GUESSES, AHEAD)
        self.doubt: Doubt | None = None
        self._base = LearnedMargin(alpha, _GUESS, _LEAST)
        self._law = SpeedLaw(self._base)
        self._tracks = {
            place: LearnedMargin(alpha, guess, _LEAST)
            for place, guess in np.ndenumerate(self.track_margins)
        }
        self._predicted = self.track_margins
        self._lingering_speed = 0.0
        self._trail: deque[tuple[float, PlanarPose]] = deque()

    @property
    def violation_rates(self) -> dict[str, float]:
        return {name: each.integrator.rate for name, each in self._counted.items()}

    @property
    def warnings(self) -> list[str]:
        why = "no plan keeps the margin, or obstacles.margin or obstacles.max_margin is too small"
        return list(filter(None, (each.warning(name, why) for name, each in self._counted.items())))

    def forget_errors(self) -> None:
        """Drop the base's own errors. The violations stay counted."""
        self._base.forget()
        self._law = SpeedLaw(self._base)

    def learn_predictions(self, errors: PredictionErrors) -> None:
        for place, new in errors.items():
            self._tracks[place].learn(new)

    def observe(
        self,
        time: float,
        base: PlanarPose,
        points: Array,
        crowd: Crowd | None,
        error: Array | None,
        certified: bool,
        settings: Avoidance,
    ) -> None:
        """Measure the distances at the start of a period, and learn from them."""
        scale = settings.footprint.scale
        self._measure_speed(time, base, settings.footprint.outer_radius)
        gaps, normal = _nearest(base, points, crowd, settings)
        self.gap = gaps["obstacles"]
        self._base.alpha = settings.alpha
        if error is not None and self._lingering_speed > _AT_REST and any(normal.tolist()):
            most = _CLIPPED * max(self.margin, _GUESS * scale)
            toward = min(max(float(normal.dot(error[:3])), -most), most)
            self._law.learn(toward, self._lingering_speed)

        # A margin that is fixed or capped cannot answer a violation, so the level may be lost.
        can_widen = certified and settings.margin is None
        if math.isfinite(self.gap) or self._base.integrator.steps:
            excess = settings.distance - self.gap
            self._base.count(excess, self.margin, can_widen and self.margin < settings.max_margin)
        speeds = np.maximum([0.0, self._lingering_speed], _SLOW * scale)
        margins = self._base.at(self._law.deviation(speeds))
        self.narrow, self.margin = _limited(margins, settings).tolist()
        if crowd is not None or "tracks" in self._counted:
            can_widen &= self.track_margins[1, 0] < settings.max_margin
            self._renew_tracks(settings.distance - gaps["tracks"], can_widen, settings)

        self.floor = min(max(self.floor, self.gap / 2), settings.distance / 2)
        self.doubt = _INSIDE if self.gap < settings.distance + KEPT**2 * self.narrow else None

    @property
    def _counted(self) -> dict[str, LearnedMargin]:
        learners = {"obstacles": self._base, "tracks": self._tracks[0, 0]}
        return {name: each for name, each in learners.items() if each.integrator.steps}

    def _renew_tracks(self, excess: float, can_widen: bool, settings: Avoidance) -> None:
        """A track's margin covers its prediction and the base's own error, and grows with time."""
        predicted = np.empty_like(self._predicted)
        for place, learner in self._tracks.items():
            learner.alpha = settings.alpha
            learner.count(excess, self._predicted.item(place), can_widen)
            predicted[place] = learner.at()
        self._predicted = predicted
        rising = np.maximum.accumulate(predicted, axis=1)
        self.track_margins = _limited(rising + self.margin, settings)

    def _measure_speed(self, time: float, base: PlanarPose, radius: float) -> None:
        """Set how fast the footprint's rim has lately moved."""
        trail = self._trail
        elapsed = time - trail[-1][0] if trail else 0.0
        trail.append((time, base))
        while len(trail) > 2 and time - trail[1][0] >= _RECENT:
            trail.popleft()
        then, before = trail[0]
        turn = abs(math.remainder(base.yaw - before.yaw, math.tau))
        moved = abs(base.position - before.position) + radius * turn
        self.speed = moved / max(time - then, _RECENT)
        decayed = self._lingering_speed * math.exp(-elapsed / _FADING)
        reachable = self._lingering_speed + _ACCELERATION * max(1.0, radius) * elapsed
        self._lingering_speed = max(min(self.speed, reachable), decayed)


def _limited(margins: Array, settings: Avoidance) -> Array:
    if settings.margin is not None:
        return np.full_like(margins, settings.margin)
    return np.minimum(margins, settings.max_margin)


def _nearest(
    base: PlanarPose, points: Array, crowd: Crowd | None, settings: Avoidance
) -> tuple[dict[str, float], Array]:
    """Return the gap to the nearest point and track, and how x, y and θ close the less of them."""
    footprint = settings.footprint
    if len(points):
        ranges = np.abs(points - base.carrying(PlanarPose(footprint.centre, 0.0)).position)
        points = points[ranges - least(ranges) <= footprint.outer_radius - footprint.inner_radius]
    elif crowd is None:
        return {"obstacles": math.inf, "tracks": math.inf}, np.zeros(3)
    local = base.local(points if crowd is None else np.concatenate([points, crowd.positions]))
    gaps, outward = footprint.distance(local)
    to_points = gaps[: len(points)]
    to_tracks = gaps[len(points) :]
    if crowd is not None:
        to_tracks -= crowd.radii
    nearest = gaps.argmin()
    normal = closing(local[nearest], outward[nearest], cmath.exp(1j * base.yaw))
    return {"obstacles": least(to_points), "tracks": least(to_tracks)}, normal
