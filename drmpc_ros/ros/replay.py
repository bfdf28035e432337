"""What surrounded a recorded run and was on no topic. It follows from the configuration."""

from dataclasses import replace
from itertools import islice

import numpy as np

from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import as_rows
from drmpc_ros.navigation.perception.surroundings import Picture
from drmpc_ros.simulation.signals import make_signals
from drmpc_ros.simulation.world.world import MAX_SCENES, Scene, WorldRecord, make_world


def replayed_signals(config: Config, steps: int) -> tuple[Array | None, Array | None]:
    """Return the measured signals of each step, as they came and as they were forecast."""
    if not config.problem.system.n_signals:
        return None, None
    as_forecast = replace(config, plant=replace(config.plant, signals_file=None))
    true, forecast = (islice(make_signals(each)[0], steps) for each in (config, as_forecast))
    return np.array([*true]), np.array([*forecast])


def replayed_world(config: Config, states: Array, margins: Array) -> WorldRecord | None:
    """Return the world round a base that went through `states`, with these learned `margins`."""
    world = make_world(config)
    drive = config.problem.drive
    period = config.problem.period
    if world is None or drive is None:
        return None
    footprint = drive.avoidance.footprint
    scenes = []
    for step, margin in enumerate(np.nan_to_num(margins[:MAX_SCENES])):
        bare, grown = (
            as_rows(footprint.outline(x)) for x in (0, drive.avoidance.distance + margin)
        )
        picture = Picture(bare, grown, np.zeros((0, 2)), np.zeros((0, 1, 3)), None)
        scenes.append(Scene(as_rows(world.people(step * period)), picture, None))
    clearances = [world.clearance(pose, step * period) for step, pose in enumerate(states)]
    return WorldRecord(world.posts, world.walls, np.array(clearances), scenes)
