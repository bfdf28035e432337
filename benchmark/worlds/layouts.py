"""Walls and posts round a witness: a motion that the body can drive with room to spare.

A world is passable by construction if it has a witness. The path that the base is given need not
be that witness: it may run through boxes, or ask for a turn that does not fit.
"""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from benchmark.worlds.vehicles import Body

# In metres: the room that a witness has, but for the posts of `slalom`, and the size of a post.
SPARE = 0.22
POST = 0.05
_STEP = 0.025


@dataclass
class World:
    """`walls` has the two ends of each wall. `path` has x, y and yaw, and ends at the goal."""

    start: np.ndarray
    path: np.ndarray
    witness: np.ndarray | None
    walls: list[tuple[complex, complex]] = field(default_factory=list)
    posts: list[complex] = field(default_factory=list)

    def add_walls(self, *corners: complex) -> None:
        self.walls += itertools.pairwise(corners)

    def surface(self) -> np.ndarray:
        """Return points a centimetre apart on all that can be touched."""
        rim = POST * np.exp(2j * np.pi * np.arange(32) / 32)
        return np.concatenate([_along(self.walls), *(post + rim for post in self.posts)])

    def turned(self, angle: float) -> "World":
        turn = np.exp(1j * angle)

        def moved(poses: np.ndarray) -> np.ndarray:
            places = (poses[..., 0] + 1j * poses[..., 1]) * turn
            return np.stack([places.real, places.imag, poses[..., 2] + angle], axis=-1)

        return World(
            moved(self.start),
            moved(self.path),
            None if self.witness is None else moved(self.witness),
            [(first * turn, last * turn) for first, last in self.walls],
            [post * turn for post in self.posts],
        )


def slalom(body: Body, random: np.random.Generator) -> World:
    """A winding path, with posts 12 to 20 cm beside the body."""
    radius = body.easy_radius * random.uniform(1.0, 2.0)
    turn = random.uniform(0.4, 0.8) * radius
    bends = (turn, 1 / radius), (2 * turn, -1 / radius), (turn, 1 / radius)
    path = _driven((random.uniform(1.5, 3), 0), *bends, (2, 0))
    world = World(path[0], path, path)
    for count, (x, y, yaw) in enumerate(path[60:-30:55]):
        side = (-1) ** count * 1j * np.exp(1j * yaw)
        candidates = complex(x, y) + side * np.arange(0, 1, 0.01)
        fits = body.gaps(path, candidates) >= POST + random.uniform(0.12, 0.2)
        world.posts.append(candidates[fits.argmax()])
    return world


def boxes(body: Body, random: np.random.Generator) -> World:
    """A straight path through a hall, with boxes on and beside it that the planner did not know."""
    radius = 1.3 * body.easy_radius
    turn = radius * math.acos(1 - random.uniform(0.7, 1.1) / (2 * radius))
    left = (turn, 1 / radius)
    right = (turn, -1 / radius)
    witness = _driven((1, 0), left, right, (1.5, 0), right, left, (1, 0))
    length = witness[-1, 0]
    world = World(witness[0], _driven((length, 0)), witness)
    world.add_walls(-1.5 - 2j, length + 1.5 - 2j, length + 1.5 + 2j, -1.5 + 2j, -1.5 - 2j)
    for count in range(24):
        centre = complex(random.uniform(1, length - 1), random.uniform(-1.6, 1.6) * (count % 2))
        box = _box(centre, random.uniform(0.1, 0.35), random.uniform(0, np.pi))
        fits = body.gaps(witness[::4], _along(list(itertools.pairwise(box)))[::4]).min() > SPARE
        if fits and len(world.walls) < 32:
            world.add_walls(*box)
    return world


def corner(body: Body, random: np.random.Generator) -> World:
    """A corridor with a right-angled bend and a door. The path turns sharply in its middle."""
    radius = body.easy_radius
    witness = _driven((3.5 - radius, 0), (radius * np.pi / 2, 1 / radius), (4 - radius, 0))
    path = _driven((3.5, 0), (1e-3, 500 * np.pi), (4, 0))
    extra = random.uniform(0, 0.2)
    for half in np.arange(body.half_width + SPARE, 2, 0.02):
        world = World(witness[0], path, witness)
        inner = 3.5 + half * (1j - 1)
        outer = 3.5 + half * (1 - 1j)
        world.add_walls(
            inner,
            -1 + half * 1j,
            -1 - half * 1j,
            outer,
            outer.real + 5.5j,
            inner.real + 5.5j,
            inner,
        )
        if body.gaps(witness[::4], world.surface()[::4]).min() > SPARE + extra:
            break
    door = body.half_width + SPARE
    world.add_walls(inner.real + 2.6j, 3.5 - door + 2.6j)
    world.add_walls(outer.real + 2.6j, 3.5 + door + 2.6j)
    return world


def dead_end(body: Body, random: np.random.Generator) -> World:
    """The base faces the end of an aisle, and its path leads out behind it and to one side."""
    depth = random.uniform(1, 2.5)
    half = body.half_width + SPARE + random.uniform(0, 0.05)
    radius = body.easy_radius
    out = depth + body.front + SPARE
    quarter = radius * np.pi / 2
    witness = _driven((-out, 0), (-quarter, -1 / radius), (radius + 2.5, 0))
    lane = out + radius
    path = _driven((lane, 0), (1e-3, -500 * np.pi), (2.5, 0), yaw=np.pi)
    world = World(witness[0], path, witness)
    end = body.front + 0.4
    world.add_walls(
        *(-depth + 4j, -depth + half * 1j, end + half * 1j),
        *(end - half * 1j, -depth - half * 1j, -depth - 4j),
        *(-lane - 1.5 - 4j, -lane - 1.5 + 4j, -depth + 4j),
    )
    return world


def closed(body: Body, random: np.random.Generator) -> World:
    """A hall with no way through: a wall across it, too narrow a door, or a box on the goal."""
    path = _driven((6, 0))
    world = World(path[0], path, None)
    world.add_walls(-1.5 - 1.5j, 8 - 1.5j, 8 + 1.5j, -1.5 + 1.5j, -1.5 - 1.5j)
    kind = random.integers(3)
    if kind == 2:
        world.add_walls(*_box(6, 0.4, random.uniform(0, np.pi)))
        return world
    middle = random.uniform(2.5, 4)
    slant = random.uniform(-0.4, 0.4)
    for side in 1, -1:
        world.add_walls(
            middle + side * (slant + 1.5j), middle + side * kind * 0.9j * body.half_width
        )
    return world


LAYOUTS = slalom, boxes, corner, dead_end, boxes, slalom, closed


def as_written(path: np.ndarray, style: int, random: np.random.Generator) -> np.ndarray:
    """Return the path as NavFn writes it, on the cells of a grid, as recorded, or as it is."""
    written = path.copy()
    if style == 0:
        written[:-1, 2] = 0.0
    elif style == 1:
        written[:-1, :2] = 0.05 * np.round(path[:-1, :2] / 0.05)
        written[:-1, 2] = 0.0
        written = written[np.append(np.diff(written[:, :2], axis=0).any(axis=1), True)]
    elif style == 2:
        written[:-1] += random.normal(0, 0.01, (len(path) - 1, 3))
    return written


def _driven(*parts: tuple[float, float], yaw: float = 0.0) -> np.ndarray:
    """Return the poses from the origin along each signed length at its curvature."""
    counts = [math.ceil(abs(length) / _STEP) for length, _ in parts]
    lengths, curvatures = np.repeat(parts, counts, axis=0).T
    steps = lengths / np.repeat(counts, counts)
    yaws = yaw + np.append(0, np.cumsum(steps * curvatures))
    places = np.append(0, np.cumsum(steps * np.exp(0.5j * (yaws[1:] + yaws[:-1]))))
    return np.c_[places.real, places.imag, yaws]


def _box(centre: complex, half: float, angle: float) -> np.ndarray:
    return centre + half * (1 + 1j) * np.exp(1j * angle) * 1j ** np.arange(5)


def _along(walls: list[tuple[complex, complex]]) -> np.ndarray:
    lines = [np.linspace(a, b, 2 + int(100 * abs(b - a))) for a, b in walls]
    return np.concatenate([np.zeros(0, complex), *lines])
