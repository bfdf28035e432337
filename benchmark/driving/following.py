"""Bases that lag and slip along awkward paths, with nothing but their limits given."""

import math
import time

import numpy as np

from benchmark.driving.bases import (
    DIFFERENTIAL,
    OMNIDIRECTIONAL,
    Base,
    Trip,
    arc,
    configured,
    staircase,
)
from benchmark.report import Options, Results, milliseconds, table

DRIVES = {
    "Differential, 0.22 m/s": {"kind": "differential", "max_speed": 0.22, "max_turn_rate": 2.84},
    "Differential, 2 m/s": DIFFERENTIAL | {"max_speed": 2.0, "max_acceleration": 2.5},
    "Omnidirectional, 0.8 m/s": OMNIDIRECTIONAL,
}
PATHS = {
    "A loop of 3.8 m": arc(0.6, -math.pi / 2, 1.5 * math.pi, (0, 0.6)),
    "6 m on a 5 cm grid": staircase([(0, 0), (3, 1), (4, 3.7)], 0.05),
}


def run(options: Options) -> Results:
    drives = list(DRIVES.items())[options.size(0, 2) :]
    rows = [(a, b, *_row(drive, path)) for a, drive in drives for b, path in PATHS.items()]
    header = ["Base", "Path", "Time", "Furthest off", "Miss at the end", "Follower", "Whole step"]
    yield "following", table(header, rows)


def _row(drive: dict, path: np.ndarray) -> tuple[str, ...]:
    trip = Trip(configured(drive), Base())
    trip.controller.set_path(path)
    references = trip.controller.references
    follower = np.zeros(2000)
    whole = np.zeros(2000)

    def timed(owner: object, name: str, seconds: np.ndarray) -> None:
        function = getattr(owner, name)

        def call(*arguments: object) -> object:
            started = time.thread_time()
            found = function(*arguments)
            seconds[len(trip.steps)] += time.thread_time() - started
            return found

        setattr(owner, name, call)

    timed(references, "advance", follower)
    timed(references, "ahead", follower)
    timed(trip.controller, "step", whole)
    count = len(trip.run(60).steps)
    return (
        f"{trip.seconds:.1f} s" if trip.steps[-1].arrived else "not arrived",
        f"{1e3 * trip.distances(path).max():.0f} mm",
        f"{1e3 * math.dist(trip.plant.pose[:2], path[-1]):.0f} mm",
        milliseconds(np.median(follower[:count])),
        milliseconds(np.median(whole[:count])),
    )
