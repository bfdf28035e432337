"""Whether the path ahead is free, and the detour round what is on it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import unit
from drmpc_ros.navigation.plane import around, smoothed
from drmpc_ros.navigation.routing.search import Passage, find_detour
from drmpc_ros.references.polyline import Polyline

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
    path: Polyline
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
        return abs(self.base - self.path.points[0])

    @property
    def tangent(self) -> complex:
        return complex(unit(self.path.after(2 * self.spacing)[0] - self.path.points[0]))

    @cached_property
    def direct(self) -> Array:
        """Samples along the path, and along a straight line to it if the base is far from it."""
        path = self.path
        if self.off_path > self.passage.least:
            path = Polyline(np.append(self.base, path.after(self.off_path)))
        return path.resampled(self.spacing, self.reach)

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
    """Keeps a detour for as long as it is free, so that the base does not change its mind.

    What the sensor cannot see counts as free, so there may always seem to be a detour, as round a
    box that stands on the goal. So it gives up in the end, until the path is free or leads on.
    """

    def __init__(self) -> None:
        self._detour: Array | None = None
        self._rejoins = 0j
        self._open_end = False
        self._due = -math.inf
        self._leaves_later = False
        # How far the base has driven while its stretch ended near one place, and where it was last.
        self._driven = 0.0
        self._end = 0j
        self._base = 0j

    def forget(self) -> None:
        self._detour = None
        self._due = -math.inf

    def route(self, stretch: Stretch, time: float) -> DetourLine:
        """Return how to go on."""
        kept = self._kept(stretch)
        passage = stretch.passage
        if time < self._due or not passage.leeway:
            return kept or stretch.route(stretch.direct)
        cramped = stretch.cramped(stretch.direct, passage.least)
        good = kept is not None and kept.hit is None
        if not cramped.any():
            if not good or stretch.off_path < passage.least / 2:
                self._detour = None
                kept = None
                self._driven = 0.0
            return kept or DetourLine(stretch.direct, None)
        self._due = time + _RETRY
        if self._is_in_vain(stretch):
            self._detour = None
            kept = None
        elif self._open_end or not good:
            if not (self._search(stretch, np.flatnonzero(cramped)) or good):
                self._detour = None
            kept = self._kept(stretch)
        return kept or stretch.route(stretch.direct)

    def _is_in_vain(self, stretch: Stretch) -> bool:
        leeway = max(stretch.passage.leeway, 2 * stretch.passage.ample)
        if abs(stretch.direct[-1] - self._end) > leeway:
            self._driven = 0.0
            self._end = stretch.direct[-1]
            self._base = stretch.base
        # A shorter step may be the noise of the pose.
        if (step := abs(stretch.base - self._base)) > stretch.passage.ample:
            self._driven += step
            self._base = stretch.base
        return self._driven > stretch.reach + _IN_VAIN * leeway

    def _kept(self, stretch: Stretch) -> DetourLine | None:
        """Return the route along the present detour, unless it is done or the path has changed."""
        if self._detour is None:
            return None
        passage = stretch.passage
        spacing = stretch.spacing
        old = Polyline(self._detour)
        driven, off_detour = old.nearest(stretch.base, 0.0, stretch.reach / 3)
        path = self._detour = old.after(driven)
        left = old.length - driven
        short = abs(path[-1] - self._rejoins)
        within = 2 * (left + short) + passage.leeway
        rejoins, off_path = stretch.path.nearest(self._rejoins, 0.0, within)
        if left < 2 * spacing or max(off_path, off_detour / 2) > passage.ample:
            self._detour = None
            return None
        whole = np.append(path, stretch.path.after(rejoins + 2 * short))
        whole = smoothed(Polyline(whole).resampled(spacing, 10 * stretch.reach), 1.5)
        return stretch.route(whole[: SAMPLES + 1], whole)

    def _search(self, stretch: Stretch, hits: Array) -> bool:
        """Look for a detour round these samples of the direct line, and return if there is one."""
        line = stretch.direct
        passage = stretch.passage
        along = Polyline(line).along
        sides = unit(np.gradient(line))
        # What stands past a sharp turn gets a detour of its own, later.
        turns = (sides[hits[1:]] / sides[hits[:-1]]).real < _SHARP
        hits = hits[: np.append(turns & (np.diff(along[hits]) > passage.ample), True).argmax() + 1]
        start = along[hits[0]]
        end = along[hits[-1]]
        lead = 3 * passage.bend + 2 * passage.ample
        # It neither leaves nor rejoins the path beyond a sharp turn, which it would cut off.
        before = (along < start - passage.ample) & ((sides / sides[hits[0]]).real < _SHARP)
        beyond = (along > end + passage.ample) & ((sides / sides[hits[-1]]).real < _SHARP)
        leave = along[before].max(initial=start - lead)
        rejoin = along[beyond].min(initial=end + lead)
        # A short piece of the path before the detour would be a hook.
        keeps_on = stretch.off_path < passage.ample / 4 and leave > passage.ample
        self._leaves_later = keeps_on and (self._leaves_later or self._detour is None)
        first = int(along.searchsorted(leave)) if self._leaves_later else 0
        continues = along[-1] > stretch.reach - stretch.spacing and not beyond.any()
        line = line[along <= rejoin + passage.ample] if beyond.any() else line
        line = np.append(stretch.base, line[1:])
        rejoin = rejoin - along[first]
        ahead = sides[first] if first else stretch.tangent
        points = stretch.points
        found = find_detour(line[first:], ahead, rejoin, continues, self._detour, points, passage)
        if found is not None:
            self._detour = np.append(line[:first], found[0])
            self._rejoins = found[1]
            # A detour that ends where the search could see no further is searched for again.
            self._open_end = continues and abs(self._rejoins - line[-1]) < passage.ample
        return found is not None
