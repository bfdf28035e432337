"""People and vehicles, each predicted at constant velocity."""

import math
from bisect import bisect_left
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.perception.sightings import Sighting, misdated

# A margin is learned for predictions this many seconds ahead, and interpolated between them.
# It grows no further, since by then the base has had time to plan again and to act.
AHEAD = (0.1, 0.25, 0.5, 1.0)
# A velocity is the mean over this many seconds.
_SMOOTHING = 0.35
# A track stands if it is slower than this, in m/s. None is quicker than the other.
_STANDING = 0.25
_FASTEST = 80.0
# A track has jumped if it is this many metres from its prediction.
_JUMP = 1.0
# Times that differ by less than this many seconds are one.
_INSTANT = 1e-3

# How much nearer to the base tracks came than predicted, by their place in `Crowd.margins`.
PredictionErrors = dict[tuple[int, int], list[float]]


@dataclass
class Track:
    """Where something was at each of the recent `times`, and its velocity as it was then known.

    `stamp` is the time that was claimed for the last sighting.
    """

    radius: float = 0.0
    stamp: float = -math.inf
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

    def error(self, position: complex, time: float, ahead: float) -> tuple[complex, bool] | None:
        """Return the error of what was predicted `ahead` seconds before, and if it then moved."""
        then = bisect_left(self.times, time - ahead + 1e-6) - 1
        # The first sighting of a track gives no velocity, and so no prediction to judge.
        if then < 0 or (then == 0 and not self.velocities[0]):
            return None
        return position - self.at(time, then), abs(self.velocities[then]) >= _STANDING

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
        standing = np.interp(times, AHEAD, self.margins[0])[:, None]
        moving = np.interp(times, AHEAD, self.margins[1])[:, None]
        margins = np.where(self.standing, standing, moving)
        return self.positions + times[:, None] * self.velocities, margins


class Tracker:
    """Follows what `set_tracks` reports. `warning` says what was wrong with the last ages."""

    def __init__(self) -> None:
        self.arrived: dict[Hashable, Sighting] | None = None
        self.warning = ""
        self._tracks: dict[Hashable, Track] = {}
        self._turn = 0

    def advance(self, time: float, base: complex, timeout: float) -> PredictionErrors:
        """Take what has arrived. Each time, the predictions at one of AHEAD are judged, in turn."""
        if self.arrived is None:
            return {}
        arrived = self.arrived
        self.arrived = None
        self.warning = ""
        sightings = {name: self._dated(name, each, time, timeout) for name, each in arrived.items()}
        self._tracks = self._matched(sightings, time)
        self._turn = (self._turn + 1) % len(AHEAD)
        errors: PredictionErrors = {}
        for name, (position, radius, age) in sightings.items():
            track = self._tracks[name]
            track.radius = radius
            track.stamp = time - arrived[name].age
            seen = time - age
            if track.times and seen < track.times[-1] + _INSTANT:
                continue
            if judged := track.error(position, seen, AHEAD[self._turn]):
                error, moved = judged
                toward = base - (position - error)
                nearer = (error * toward.conjugate()).real / (abs(toward) or 1.0)
                errors.setdefault((int(moved), self._turn), []).append(nearer)
            track.add(position, seen)
        return errors

    def crowd(self, time: float, timeout: float, margins: Array) -> Crowd | None:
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
        return Crowd(
            positions + velocities * np.minimum(unseen, timeout),
            velocities * (unseen <= timeout),
            radii.real,
            margins,
        )

    def _dated(self, name: Hashable, sighting: Sighting, time: float, timeout: float) -> Sighting:
        """Return the sighting, as of now if its age cannot be believed."""
        position, _, age = sighting
        track = self._tracks.get(name)
        if track is not None and abs(time - age - track.stamp) < _INSTANT:
            if position == track.positions[-1]:
                return sighting._replace(age=time - track.times[-1])
            fault = "stand still"
        elif abs(age) > timeout:
            fault = f"are {abs(age):.3g} s in the {'past' if age > 0 else 'future'}"
        else:
            return sighting
        self.warning = misdated(fault)
        return sighting._replace(age=0.0)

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
