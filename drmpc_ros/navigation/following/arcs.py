"""The short paths of a car between two poses: arcs of its tightest circle, and a straight line.

Forward only, they are those of Dubins (1957). With reversing, they are the paths of three parts
among those of Reeds and Shepp (1990). Points are complex numbers, in units of the radius.
"""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import as_rows

# Where it steers (1 left, 0 straight, −1 right), and how far it goes, negative in reverse.
Arc = tuple[int, float]
# A change of gear costs as much as this many radii forward, and a radius in reverse this many.
_CUSP = 1.0
_REVERSE = 1.5
# Headings that are tried for a goal that has none.
_HEADINGS = 24


def manoeuvre(
    start: Array, goal: Array, radius: float, reverses: bool, gear: int = 0, run_in: float = 0.0
) -> list[tuple[Array, int]]:
    """Return the points and the gear of each part of a path between two poses x, y, yaw.

    The goal's yaw may be NaN. `gear` is the one that the car moves in now. Where it costs little,
    the path ends with a straight `run_in`, on which the car can settle.
    """
    return next(manoeuvres(start, goal, radius, reverses, gear, run_in))


def manoeuvres(
    start: Array, goal: Array, radius: float, reverses: bool, gear: int = 0, run_in: float = 0.0
) -> Iterator[list[tuple[Array, int]]]:
    """Yield every such path, the cheapest first."""
    origin = complex(*start[:2])
    turn = cmath.rect(radius, start[2])
    end = (complex(*goal[:2]) - origin) / turn
    headings = [goal[2] - start[2]]
    if math.isnan(goal[2]):
        # The first is that of the one arc which leads there.
        headings = [2 * cmath.phase(end)]
        headings += [cmath.phase(end) + math.tau * k / _HEADINGS for k in range(_HEADINGS)]
    straights = {0.0, run_in / radius, -run_in / radius * reverses}
    paths = [
        (_cost([*arcs, (0, last)], gear) + 2 * run_in / radius * (not last), [*arcs, (0, last)])
        for heading in headings
        for last in straights
        for arcs in _candidates(end - cmath.rect(last, heading), heading, reverses)
    ]
    for _, arcs in sorted(paths):
        yield [(as_rows(origin + turn * points), gear) for points, gear in _traced(arcs)]


def _candidates(end: complex, heading: float, reverses: bool) -> Iterator[list[Arc]]:
    """Yield each candidate path from the origin, facing along the real axis."""

    def arc(side: int, before: float, after: float) -> Arc:
        angle = side * (after - before)
        return side, math.remainder(angle, math.tau) if reverses else (angle + 1e-9) % math.tau

    for first, last in (1, 1), (1, -1), (-1, 1), (-1, -1):
        centre = 1j * first
        other = end + 1j * last * cmath.rect(1.0, heading)
        apart, bearing = cmath.polar(other - centre)
        # Along a tangent to both circles: other − centre = (length + i (last − first)) e^(iψ).
        if (square := apart**2 - (last - first) ** 2) > -1e-9:
            for gear in (1, -1) if reverses else (1,):
                length = gear * math.sqrt(max(square, 0.0))
                tangent = bearing - math.atan2(last - first, length)
                yield [arc(first, 0.0, tangent), (0, length), arc(last, tangent, heading)]
        # Round a third circle that touches both.
        if first == last and apart <= 4:
            for swing in math.acos(apart / 4), -math.acos(apart / 4):
                on = bearing + swing + first * math.pi / 2
                off = bearing - swing - first * math.pi / 2
                yield [arc(first, 0.0, on), arc(-first, on, off), arc(last, off, heading)]


def _cost(arcs: list[Arc], gear: int) -> float:
    cost = 0.0
    for _, length in arcs:
        if abs(length) > 1e-6:
            cost += max(length, -_REVERSE * length) + _CUSP * (gear * length < 0)
            gear = 1 if length > 0 else -1
    return cost


def _traced(arcs: list[Arc]) -> list[tuple[Array, int]]:
    """Return points along the arcs, in one run for each gear."""
    runs: list[tuple[Array, int]] = []
    place = 0j
    facing = 1 + 0j
    for side, length in arcs:
        if abs(length) <= 1e-6:
            continue
        steps = np.linspace(0.0, length, 2 + int(abs(side * length) / 0.02))
        points = place + facing * (1j * side * (1 - np.exp(1j * side * steps)) if side else steps)
        place = points[-1]
        facing = facing * cmath.rect(1.0, side * length)
        gear = 1 if length > 0 else -1
        if runs and runs[-1][1] == gear:
            points = np.append(runs.pop()[0], points[1:])
        runs.append((points, gear))
    return runs
