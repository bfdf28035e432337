"""Whether the path ahead is free, and the way round what is on it."""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.drives.footprint import unit
from drmpc_ros.obstacles.line import abreast, after, around, lengths, resampled, smoothed
from drmpc_ros.obstacles.search import Passage, way_round

# The stretch ahead is checked at this many points.
SAMPLES = 64
# Seconds between searches, unless the base has stalled.
_RETRY = 0.25
# A way that was found stays good until an obstacle is this share of a sample nearer than allowed.
_TOLERANCE = 1.5


@dataclass(frozen=True, eq=False)
class Route:
    """The `line` to drive, in samples. It is free before the sample `hit`, or all along."""

    line: Array
    hit: int | None
    detour: Array | None = None

    @property
    def spacing(self) -> float:
        return max(abs(self.line[1] - self.line[0]), abs(self.line[-1] - self.line[-2]), 1e-6)


class Detours:
    """Keeps a way round for as long as it is free, so that the base does not change its mind."""

    def __init__(self) -> None:
        self.way: Array | None = None
        self._rejoins, self._open_end, self._searched = 0j, False, -math.inf

    def route(
        self,
        base: complex,
        path: Array,
        points: Array,
        passage: Passage,
        reach: float,
        time: float,
        stalled: bool,
    ) -> Route:
        """Return how to go on along `path`, which starts abreast of the `base`."""
        spacing = reach / SAMPLES
        direct = resampled(_joined(base, path, passage.least), spacing, reach)
        cramped = _cramped(points, direct, passage.ample if stalled else passage.least, passage)
        if not cramped.any() and abs(base - path[0]) < passage.least + 2 * spacing:
            self.way = None
        route = self._kept(base, path, points, passage, reach) or Route(direct, _first(cramped))
        wanting = route.hit is not None or stalled or (self.way is not None and self._open_end)
        if wanting and passage.leeway and time >= self._searched + _RETRY:
            self._searched = time
            if cramped.any():
                on_path = abs(base - path[0]) < passage.ample / 4
                self._search(base, on_path, direct, cramped, points, passage, reach)
            elif route.hit is not None:
                self.way = None
            route = self._kept(base, path, points, passage, reach) or Route(direct, _first(cramped))
        if route.detour is None and route.hit is not None:
            return Route(direct, _first(_cramped(points, direct, passage.least - spacing, passage)))
        return route

    def _kept(
        self, base: complex, path: Array, points: Array, passage: Passage, reach: float
    ) -> Route | None:
        """Return the route along the way in hand, unless that is done or the path has changed."""
        if self.way is None:
            return None
        spacing = reach / SAMPLES
        way = after(self.way, abreast(self.way, base, 2 * passage.ample + 4 * spacing)[0])
        left = lengths(way)[-1]
        rejoins, apart = abreast(path, self._rejoins, 2 * left + passage.leeway)
        if left < 2 * spacing or apart > passage.ample:
            self.way = None
            return None
        self.way = way
        whole = np.concatenate([way, after(path, rejoins + 2 * abs(way[-1] - self._rejoins))])
        whole = smoothed(resampled(whole, max(spacing, lengths(whole)[-1] / 1000)), 1.5)
        line = whole[: SAMPLES + 1]
        hit = _first(_cramped(points, line, passage.least - _TOLERANCE * spacing, passage))
        return Route(line, hit, whole)

    def _search(
        self,
        base: complex,
        on_path: bool,
        line: Array,
        cramped: Array,
        points: Array,
        passage: Passage,
        reach: float,
    ) -> None:
        """Look for a way round the cramped samples of `line`."""
        hits, along = np.flatnonzero(cramped), lengths(line)
        lead = 3 * passage.bend + 2 * passage.ample
        # It neither leaves nor rejoins the path beyond a sharp turn, which it would cut off.
        sides = unit(np.gradient(line))
        before = (along < along[hits[0]] - passage.ample) & ((sides / sides[hits[0]]).real < 0.2)
        beyond = (along > along[hits[-1]] + passage.ample) & ((sides / sides[hits[-1]]).real < 0.2)
        leave = along[before].max(initial=along[hits[0]] - lead)
        rejoin = along[beyond].min(initial=along[hits[-1]] + lead)
        first = int(along.searchsorted(leave)) if on_path else 0
        goes_on = along[-1] > reach * (1 - 1 / SAMPLES) and not beyond.any()
        line = line[along <= rejoin + passage.ample] if beyond.any() else line
        line, rejoin = np.append(base, line[1:]), rejoin - along[first]
        found = way_round(line[first:], rejoin, goes_on, self.way, points, passage)
        self.way = None
        if found is not None:
            self.way, self._rejoins = np.concatenate([line[:first], found[0]]), found[1]
            # A way that ends where the search could see no further is searched for again.
            self._open_end = goes_on and abs(self._rejoins - line[-1]) < passage.ample


def _joined(base: complex, path: Array, near: float) -> Array:
    """Return the path, with a way to it if the base is far from it."""
    apart = abs(base - path[0])
    return path if apart <= near else np.concatenate([[base], after(path, apart)])


def _cramped(points: Array, line: Array, wanted: float, passage: Passage) -> Array:
    """Return which samples have less room than `wanted`. Leaving a tight place does not count."""
    spacing = abs(line[1] - line[0])
    wanted = max(wanted, passage.least / 2, 0.6 * spacing)
    gaps = np.sqrt(np.abs(around(line, points, wanted)[1].min(axis=1, initial=np.inf)))
    leaving = np.logical_and.accumulate(gaps < wanted) & (gaps > 0.9 * gaps[0])
    return (gaps < wanted) & ~leaving


def _first(flags: Array) -> int | None:
    return int(flags.argmax()) if flags.any() else None
