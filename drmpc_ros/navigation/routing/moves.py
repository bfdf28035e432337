"""The parts of a manoeuvre, and the paths in closed form from one pose to another."""

import cmath
import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.drive import Drive
from drmpc_ros.navigation.base.footprint import as_complex
from drmpc_ros.navigation.following.arcs import manoeuvres
from drmpc_ros.navigation.routing.sweep import turn_on_the_spot
from drmpc_ros.references.polyline import Polyline

# A car's arcs take this share of its tightest turn, so that it can still correct.
STEERING = 0.85
# The paths of arcs that are tried.
_TRIED = 4


class Move(NamedTuple):
    """Places and yaws that are driven in one `gear`. In a gear of 0 the base turns on the spot."""

    places: Array
    yaws: Array
    gear: int


def direct_paths(drive: Drive, start: Array, goal: Array, spacing: float) -> Iterator[list[Move]]:
    """Yield paths that heed no obstacle, the best first. The goal's yaw may be NaN."""
    place = complex(*start[:2])
    chord = complex(*goal[:2]) - place
    if not drive.is_car:
        paths = []
        for gear in (1, -1) if drive.reverses else (1,):
            line = _along(place + np.array([0, chord]), gear, spacing)
            last = line.yaws[0] if math.isnan(goal[2]) else goal[2]
            before = _turn(place, start[2], line.yaws[0])
            paths.append([before, line, _turn(place + chord, line.yaws[0], last)])
        yield from sorted(paths, key=lambda moves: np.ptp(moves[0].yaws) + np.ptp(moves[2].yaws))
    # Arcs also bring a base that could turn on the spot alongside a wall.
    radius = drive.turning_radius / STEERING or drive.avoidance.footprint.outer_radius + spacing
    last = 2 * cmath.phase(chord) - start[2] if math.isnan(goal[2]) else goal[2]
    found = manoeuvres(start, np.append(goal[:2], last), radius, drive.reverses)
    for parts in islice(found, _TRIED):
        yield [_along(as_complex(points), gear, spacing / 2) for points, gear in parts]


def joined(moves: list[Move]) -> list[Move]:
    """Return one move for each run of them in one gear."""
    runs: list[Move] = []
    for move in moves:
        if runs and runs[-1].gear == move.gear:
            last = runs.pop()
            yaws = np.unwrap(np.append(last.yaws, move.yaws[1:]))
            runs.append(Move(np.append(last.places, move.places[1:]), yaws, move.gear))
        else:
            runs.append(move)
    return runs


def _along(points: Array, gear: int, spacing: float) -> Move:
    places = Polyline(points).resampled(spacing)
    return Move(places, np.angle(gear * np.gradient(places)), gear)


def _turn(place: complex, start: float, end: float) -> Move:
    pose = np.array([place.real, place.imag, start])
    poses = turn_on_the_spot(pose, math.remainder(end - start, math.tau))
    return Move(as_complex(poses), poses[:, 2], 0)
