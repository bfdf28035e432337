"""Posts, walls and people round the simulated base, and the record of a run among them."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from drmpc_ros.config.building.obstacles import WorldSettings
from drmpc_ros.config.settings import Config
from drmpc_ros.control.controller import Controller
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose
from drmpc_ros.navigation.base.avoidance import GRID, SCAN, Avoidance, SourceSettings
from drmpc_ros.navigation.base.footprint import as_complex, as_rows, unit
from drmpc_ros.navigation.perception.checks import checked_pose
from drmpc_ros.navigation.perception.cloud import Cloud
from drmpc_ros.navigation.perception.grid import Grid
from drmpc_ros.navigation.perception.picture import Picture
from drmpc_ros.navigation.perception.scan import Scan
from drmpc_ros.navigation.plane import PlanarPose
from drmpc_ros.simulation.world.lidar import to_discs, to_walls
from drmpc_ros.simulation.world.sensors import cloud_of, grid_of, scan_of

PERSON_RADIUS = 0.25
# A run keeps the pictures and plans of its first steps only, since each has a whole scan.
MAX_SCENES = 3000


@dataclass(frozen=True, eq=False)
class Scene:
    """One step: where the `people` were, what the controller saw, and its `plan`."""

    people: Array
    picture: Picture | None
    plan: Array | None


@dataclass(frozen=True, eq=False)
class WorldRecord:
    """`clearances` has the true distance from the footprint to the nearest thing at each state."""

    posts: Array
    walls: Array
    clearances: Array
    scenes: list[Scene]


class World:
    """People walk to and fro on their beats, and give way to nothing."""

    def __init__(self, settings: WorldSettings, base: Avoidance, period: float, seed: int) -> None:
        self.posts = settings.posts
        self.walls = settings.walls
        self.sources = base.subscribed
        self._settings = settings
        self._base = base
        self._period = period
        self._random = np.random.default_rng([seed, 2])
        self._time = 0.0
        self._clearances: list[float] = []
        self._scenes: list[Scene] = []

    def people(self, time: float) -> Array:
        """Return where each person is."""
        beats = self._settings.people
        start = as_complex(beats)
        beat = as_complex(beats[:, 2:]) - start
        # They slow down to turn round, and have their own speed on average.
        phase = math.pi * beats[:, 4] * time / np.maximum(np.abs(beat), 1e-9)
        return start + beat * (0.5 - np.arcsin(0.98 * np.cos(phase)) / (2 * math.asin(0.98)))

    def tracks(self, time: float) -> dict[int, tuple[float, float, float]]:
        return {i: (at.real, at.imag, PERSON_RADIUS) for i, at in enumerate(self.people(time))}

    @cached_property
    def map(self) -> Grid:
        return grid_of(self.walls)

    def reading(self, source: SourceSettings, pose: Array, time: float) -> Scan | Cloud | Grid:
        """Return what a source reports with the base at `pose`."""
        if source.type == GRID:
            return self.map
        if source.type == SCAN:
            return self.scan(pose, time, source.name)
        cast = partial(self._cast, PlanarPose.of(pose), time)
        return cloud_of(cast, self._mount(source), source, self._settings)

    def scan(self, pose: Array, time: float, name: str = "") -> Scan:
        """Return what the lidar of this name reads with the base at `pose`."""
        source = self._base.source(name)
        cast = partial(self._cast, PlanarPose.of(pose), time)
        return scan_of(cast, self._mount(source), source, self._settings)

    def clearance(self, pose: Array, time: float) -> float:
        """Return the distance from the footprint to the nearest thing: 0 or less is a touch."""
        base = PlanarPose.of(pose)
        footprint = self._base.footprint
        centres, radii = self._discs(time)
        to_things = footprint.distance(base.local(centres))[0] - radii
        starts = base.local(as_complex(self.walls))
        ends = base.local(as_complex(self.walls[:, 2:]))
        # A wall is nearest at one of its ends, or abreast of a corner. One that crosses the
        # footprint is inside it between two such places.
        along = unit(ends - starts)
        corners = np.array([*footprint.corners, footprint.centre])
        abreast = np.clip(((corners[:, None] - starts) / along).real, 0, np.abs(ends - starts))
        places = np.concatenate([starts, ends, (starts + abreast * along).ravel()])
        return float(np.concatenate([to_things, footprint.distance(places)[0]]).min(initial=np.inf))

    def feed(self, controller: Controller, pose: Array, time: float) -> None:
        """Give the controller each source's reading and the tracks for its next step."""
        self._time = time
        self._clearances.append(self.clearance(pose, time))
        for source in self.sources:
            reading = self.reading(source, pose, time)
            if isinstance(reading, Scan):
                controller.set_scan(reading, source.name)
            else:
                controller.set_obstacles(reading, source.name)
        controller.set_tracks(self.tracks(time))

    def note(self, controller: Controller) -> None:
        """Keep the scene of the step that was just taken."""
        if len(self._scenes) < MAX_SCENES:
            people = as_rows(self.people(self._time))
            picture = controller.surroundings.picture()
            self._scenes.append(Scene(people, picture, controller.predicted_states()))

    def record(self, last_pose: Array) -> WorldRecord:
        last = self.clearance(last_pose, self._time + self._period)
        return WorldRecord(
            self.posts, self.walls, np.array([*self._clearances, last]), self._scenes
        )

    def _mount(self, source: SourceSettings) -> Pose:
        default = (0.0, 0.0, 0.0) if source.name else self._base.sensor_pose
        return checked_pose(source.pose or default, source.key("pose"))

    def _cast(self, base: PlanarPose, time: float, origin: complex, rays: Array) -> Array:
        start = base.carrying(PlanarPose(origin, 0.0)).position
        rays = rays * np.exp(1j * base.yaw)
        ranges = np.minimum(
            to_discs(start, rays, *self._discs(time)),
            to_walls(start, rays, as_complex(self.walls), as_complex(self.walls[:, 2:])),
        )
        return ranges + self._random.normal(0.0, self._settings.noise, len(ranges))

    def _discs(self, time: float) -> tuple[Array, Array]:
        people = self.people(time)
        radii = np.concatenate([self.posts[:, 2], np.full(len(people), PERSON_RADIUS)])
        return np.concatenate([as_complex(self.posts), people]), radii


def make_world(config: Config, seed: int | None = None) -> World | None:
    """Return the configuration's world, if it has one. `seed` replaces `plant.seed`."""
    settings = config.plant.world
    problem = config.problem
    if settings is None or problem.drive is None:
        return None
    seed = config.plant.seed if seed is None else seed
    return World(settings, problem.drive.avoidance, problem.period, seed)
