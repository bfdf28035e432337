"""People and vehicles, each predicted at constant velocity."""

import math
from bisect import bisect_left
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.navigation.clearance.margin import Margin
from drmpc_ros.navigation.perception.checks import FAR

MAX_TRACKS = 500
# A margin is learned for predictions this many seconds ahead, and interpolated between them.
# It grows no further, since by then the base has had time to plan again and to act.
AHEAD = (0.1, 0.25, 0.5, 1.0)
# A velocity is the mean over this many seconds. Below _STANDING, in m/s, a track stands.
_SMOOTHING, _STANDING = 0.35, 0.25
# The first guess of an error per second ahead, in m/s, of what stands and of what moves.
_GUESSES = 0.15, 0.4
# A track has jumped if it is this many metres from its prediction. None is quicker than _FASTEST.
_JUMP, _FASTEST = 1.0, 80.0


class Sighting(NamedTuple):
    position: complex
    radius: float
    age: float


@dataclass
class Track:
    """Where something was at each of the recent `times`, and its velocity as it was then known."""

    radius: float = 0.0
    times: list[float] = field(default_factory=list)
    positions: list[complex] = field(default_factory=list)
    velocities: list[complex] = field(default_factory=list)

    def at(self, time: float, index: int = -1) -> complex:
        """Return the prediction for `time` that was made at the sighting `index`."""
        return self.positions[index] + self.velocities[index] * (time - self.times[index])

    def explains(self, position: complex, time: float) -> bool:
        elapsed = max(time - self.times[-1], 0.0)
        speed = abs(self.velocities[-1]) if len(self.times) > 1 else _FASTEST
        return abs(position - self.at(time)) <= _JUMP + speed * elapsed / 2

    def add(self, position: complex, time: float) -> None:
        velocity = 0j
        if self.times:
            then = max(bisect_left(self.times, time - _SMOOTHING) - 1, 0)
            velocity = (position - self.positions[then]) / (time - self.times[then])
            if time - self.times[0] > 2 * AHEAD[-1]:
                old = max(bisect_left(self.times, time - AHEAD[-1]) - 1, 0)
                del self.times[:old], self.positions[:old], self.velocities[:old]
        self.times.append(time)
        self.positions.append(position)
        self.velocities.append(velocity)


@dataclass(frozen=True, eq=False)
class Crowd:
    """The tracks as they are now. `margins` has one for each time in AHEAD.

    Its first row is for the tracks that stand, and its second for those that move.
    """

    positions: Array
    velocities: Array
    radii: Array
    margins: Array

    @cached_property
    def standing(self) -> Array:
        return np.abs(self.velocities) < _STANDING

    def ahead(self, times: Array) -> tuple[Array, Array]:
        """Return the predictions and their margins, with a row for each of `times` from now."""
        standing, moving = (np.interp(times, AHEAD, row)[:, None] for row in self.margins)
        margins = np.where(self.standing, standing, moving)
        return self.positions + times[:, None] * self.velocities, margins


class Tracker:
    """Follows what `set_tracks` reports, and learns how wrong its own predictions are."""

    def __init__(self) -> None:
        self.arrived: dict[Hashable, Sighting] | None = None
        self._tracks: dict[Hashable, Track] = {}
        # What stands is far easier to predict, so it has margins of its own.
        self._margins = [[Margin(guess * ahead) for ahead in AHEAD] for guess in _GUESSES]
        self._turn = 0

    def advance(self, time: float, base: complex, alpha: float) -> None:
        """Take what has arrived. Each time, the errors at one of AHEAD are learned, in turn."""
        if self.arrived is None:
            return
        sightings, self.arrived = self.arrived, None
        self._tracks = self._matched(sightings, time)
        self._turn = turn = (self._turn + 1) % len(AHEAD)
        errors: tuple[list[float], list[float]] = [], []
        for name, (position, radius, age) in sightings.items():
            track, seen = self._tracks[name], time - age
            track.radius = radius
            if track.times and seen < track.times[-1] + 1e-3:
                continue
            # The first sighting of a track gives no velocity, and so no prediction to judge.
            if (then := bisect_left(track.times, seen - AHEAD[turn] + 1e-6) - 1) > 0 or (
                then == 0 and track.velocities[0]
            ):
                predicted = track.at(seen, then)
                toward = (base - predicted) / (abs(base - predicted) or 1.0)
                error = ((position - predicted) * toward.conjugate()).real
                errors[abs(track.velocities[then]) >= _STANDING].append(error)
            track.add(position, seen)
        for margins, new in zip(self._margins, errors, strict=True):
            margins[turn].learn(new, alpha)

    def crowd(self, time: float, timeout: float) -> Crowd | None:
        """Return the tracks, if there are any. One that is not seen for `timeout` then stands."""
        if not self._tracks:
            return None
        tracks = self._tracks.values()
        positions, velocities, seen, radii = np.array(
            [
                (each.positions[-1], each.velocities[-1], each.times[-1], each.radius)
                for each in tracks
            ]
        ).T
        unseen = time - seen.real
        sizes = np.array([[margin.size for margin in margins] for margins in self._margins])
        return Crowd(
            positions + velocities * np.minimum(unseen, timeout),
            velocities * (unseen <= timeout),
            radii.real,
            np.maximum.accumulate(sizes, axis=1),
        )

    def _matched(self, sightings: dict[Hashable, Sighting], time: float) -> dict[Hashable, Track]:
        """Return each sighting's track: its own, or one that has changed its id, or a new one."""
        matched = {
            name: track
            for name, (position, _, age) in sightings.items()
            if (track := self._tracks.get(name)) and track.explains(position, time - age)
        }
        lost = [track for name, track in self._tracks.items() if name not in matched]
        new = [name for name in sightings if name not in matched]
        if lost and new:
            found = np.array([sightings[name].position for name in new])
            apart = np.abs(found[:, None] - np.array([track.at(time) for track in lost]))
            for row, column in zip(*linear_sum_assignment(apart.clip(max=_JUMP)), strict=True):
                if apart[row, column] < _JUMP:
                    matched[new[row]] = lost[column]
        return {name: matched.get(name) or Track() for name in sightings}


def checked_tracks(positions: Any, age: Any) -> dict[Hashable, Sighting]:
    """Return the sightings. `age` is one number of seconds, or one by id. Raises InputError."""
    if not isinstance(positions, Mapping):
        raise InputError(f"set_tracks has {positions!r:.60}, but needs a dict from id to x, y.")
    if len(positions) > MAX_TRACKS:
        raise SizeError(
            f"There are {len(positions):,} tracks, past the limit of {MAX_TRACKS}. "
            "Give the nearest ones."
        )
    sightings, ages = {}, age if isinstance(age, Mapping) else dict.fromkeys(positions, age)
    for name, value in positions.items():
        seconds = ages.get(name, 0.0)
        try:
            x, y, radius = map(float, value if len(value) == 3 else (*value, 0.0))
            valid = abs(x) < FAR and abs(y) < FAR and 0 <= radius < 1e3 and math.isfinite(seconds)
        except (TypeError, ValueError):
            valid = False
        if not valid or isinstance(value, str):
            raise InputError(
                f"The track {name!r:.40} is {value!r:.60}, {seconds!r:.20} s old, but should be a "
                "finite x and y, and perhaps a radius of 0 or more."
            )
        sightings[name] = Sighting(complex(x, y), radius, float(seconds))
    return sightings
