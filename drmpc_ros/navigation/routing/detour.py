"""Whether the path ahead is free, and the way round what is on it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import unit
from drmpc_ros.navigation.plane import abreast, after, around, lengths, resampled, smoothed
from drmpc_ros.navigation.routing.search import Passage, way_round

# The stretch ahead is checked at this many points.
SAMPLES = 64
# Seconds between searches.
_RETRY = 0.3
# The path has turned sharply once the cosine of the turn is below this.
_SHARP = 0.2
# A base gives up after its reach and this many leeways, if it has not come one leeway further.
_IN_VAIN = 3


@dataclass(frozen=True, eq=False)
class DetourLine:
    """The `line` to drive, in samples. It is free before the sample `hit`, or all along."""

    line: Array
    hit: int | None
    detour: Array | None = None

    @property
    def spacing(self) -> float:
        return max(abs(self.line[1] - self.line[0]), abs(self.line[-1] - self.line[-2]), 1e-6)


@dataclass(frozen=True, eq=False)
class Stretch:
    """The first `reach` metres of a `path` that starts abreast of the `base`, among `points`."""

    base: complex
    path: Array
    reach: float
    points: Array
    passage: Passage

    @property
    def spacing(self) -> float:
        return self.reach / SAMPLES

    @property
    def tolerance(self) -> float:
        """How much less than the least room a line may have, which the plan then makes good."""
        return min(1.5 * self.spacing, 0.2 * self.passage.least)

    @property
    def off_path(self) -> float:
        return abs(self.base - self.path[0])

    @property
    def tangent(self) -> complex:
        return complex(unit(after(self.path, 2 * self.spacing)[0] - self.path[0]))

    @cached_property
    def direct(self) -> Array:
        """Samples along the path, and along the way to it if the base is far from it."""
        path = self.path
        if self.off_path > self.passage.least:
            path = np.append(self.base, after(path, self.off_path))
        return resampled(path, self.spacing, self.reach)

    def cramped(self, line: Array, wanted: float) -> Array:
        """Return which samples have less room than `wanted`, but for leaving a tight place."""
        # No wall may pass between two samples.
        wanted = max(wanted, self.passage.least / 2, 0.6 * abs(line[1] - line[0]))
        gaps = np.sqrt(np.abs(around(line, self.points, wanted)[1].min(axis=1, initial=np.inf)))
        leaving = np.logical_and.accumulate(gaps < wanted) & (gaps > 0.9 * gaps[0])
        return (gaps < wanted) & ~leaving

    def route(self, line: Array, detour: Array | None = None) -> DetourLine:
        cramped = self.cramped(line, self.passage.least - self.tolerance)
        return DetourLine(line, int(cramped.argmax()) if cramped.any() else None, detour)


class Detours:
    """Keeps a way round for as long as it is free, so that the base does not change its mind.

    What the sensor cannot see counts as free, so there may seem to be a way for ever, as round a
    box that stands on the goal. So it gives up in the end, until the path is free or leads on.
    """

    def __init__(self) -> None:
        self._way: Array | None = None
        self._rejoins, self._open_end, self._due = 0j, False, -math.inf
        self._leaves_later = False
        # How far the base has driven while its stretch ended near one place, and where it was last.
        self._driven, self._end, self._base = 0.0, 0j, 0j

    def route(self, stretch: Stretch, time: float, stalled: bool) -> DetourLine:
        """Return how to go on. A `stalled` base looks for a way with ample room."""
        kept, passage = self._kept(stretch), stretch.passage
        if time < self._due or not passage.leeway:
            return kept or stretch.route(stretch.direct)
        cramped = stretch.cramped(stretch.direct, passage.ample if stalled else passage.least)
        good = kept is not None and kept.hit is None
        if not cramped.any():
            if not good or stretch.off_path < passage.least / 2:
                self._way, kept, self._driven = None, None, 0.0
            return kept or DetourLine(stretch.direct, None)
        self._due = time + _RETRY
        if self._is_in_vain(stretch):
            self._way = kept = None
        elif stalled or self._open_end or not good:
            if not (self._search(stretch, np.flatnonzero(cramped)) or good):
                self._way = None
            kept = self._kept(stretch)
        return kept or stretch.route(stretch.direct)

    def _is_in_vain(self, stretch: Stretch) -> bool:
        leeway = max(stretch.passage.leeway, 2 * stretch.passage.ample)
        if abs(stretch.direct[-1] - self._end) > leeway:
            self._driven, self._end, self._base = 0.0, stretch.direct[-1], stretch.base
        # A shorter step may be the noise of the pose.
        if (step := abs(stretch.base - self._base)) > stretch.passage.ample:
            self._driven, self._base = self._driven + step, stretch.base
        return self._driven > stretch.reach + _IN_VAIN * leeway

    def _kept(self, stretch: Stretch) -> DetourLine | None:
        """Return the route along the way in hand, unless that is done or the path has changed."""
        if self._way is None:
            return None
        passage, spacing = stretch.passage, stretch.spacing
        driven, off_way = abreast(self._way, stretch.base, stretch.reach / 3)
        way = self._way = after(self._way, driven)
        left, short = lengths(way)[-1], abs(way[-1] - self._rejoins)
        within = 2 * (left + short) + passage.leeway
        rejoins, off_path = abreast(stretch.path, self._rejoins, within)
        if left < 2 * spacing or max(off_path, off_way / 2) > passage.ample:
            self._way = None
            return None
        whole = np.append(way, after(stretch.path, rejoins + 2 * short))
        whole = smoothed(resampled(whole, spacing, 10 * stretch.reach), 1.5)
        return stretch.route(whole[: SAMPLES + 1], whole)

    def _search(self, stretch: Stretch, hits: Array) -> bool:
        """Look for a way round these samples of the direct line, and return if there is one."""
        line, passage = stretch.direct, stretch.passage
        along, sides = lengths(line), unit(np.gradient(line))
        # What stands past a sharp turn gets a way of its own, later.
        turns = (sides[hits[1:]] / sides[hits[:-1]]).real < _SHARP
        hits = hits[: np.append(turns & (np.diff(along[hits]) > passage.ample), True).argmax() + 1]
        start, end, lead = along[hits[0]], along[hits[-1]], 3 * passage.bend + 2 * passage.ample
        # It neither leaves nor rejoins the path beyond a sharp turn, which it would cut off.
        before = (along < start - passage.ample) & ((sides / sides[hits[0]]).real < _SHARP)
        beyond = (along > end + passage.ample) & ((sides / sides[hits[-1]]).real < _SHARP)
        leave = along[before].max(initial=start - lead)
        rejoin = along[beyond].min(initial=end + lead)
        # A short piece of the path before the way would be a hook.
        keeps_on = stretch.off_path < passage.ample / 4 and leave > passage.ample
        self._leaves_later = keeps_on and (self._leaves_later or self._way is None)
        first = int(along.searchsorted(leave)) if self._leaves_later else 0
        goes_on = along[-1] > stretch.reach - stretch.spacing and not beyond.any()
        line = line[along <= rejoin + passage.ample] if beyond.any() else line
        line, rejoin = np.append(stretch.base, line[1:]), rejoin - along[first]
        ahead, points = sides[first] if first else stretch.tangent, stretch.points
        found = way_round(line[first:], ahead, rejoin, goes_on, self._way, points, passage)
        if found is not None:
            self._way, self._rejoins = np.append(line[:first], found[0]), found[1]
            # A way that ends where the search could see no further is searched for again.
            self._open_end = goes_on and abs(self._rejoins - line[-1]) < passage.ample
        return found is not None
