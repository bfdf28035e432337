"""The time of a whole step in a hall, by the size of the scan and of the crowd."""

import time

import numpy as np

from benchmark.navigation.ours import Ours
from benchmark.navigation.planner import grid_path
from benchmark.navigation.simulator import JACKAL, Base, echoes
from benchmark.navigation.trials import GOAL, START, hall
from benchmark.report import Options, Results, milliseconds, table

SIZES = (0, 0), (720, 0), (720, 20), (7200, 20)


def run(options: Options) -> Results:
    field = hall(0)
    path = grid_path(field.mapped, START, GOAL, JACKAL.width / 2 + 0.03)
    loops = [(Base(JACKAL, (*START, np.pi / 2), 0), Ours(JACKAL), []) for _ in SIZES]
    for _, driver, _ in loops:
        driver.follow(path)
    for step in range(options.size(160, 5)):
        # The people walk up and down outside both walls of the hall.
        ys = 3 + 0.5 * np.arange(20) + JACKAL.period * step * np.resize([1, 1, -1, -1], 20)
        people = dict(enumerate(zip(np.resize([-5.2, 0.7], 20).tolist(), ys.tolist(), strict=True)))
        for (beams, tracks), (base, driver, seconds) in zip(SIZES, loops, strict=True):
            pose = base.odometry()
            controller = driver.controller
            points = echoes(pose, base.ranges(field.posts, beams or 2))
            started = time.thread_time()
            if beams:
                controller.set_obstacles(points, source="lidar")
            if tracks:
                controller.set_tracks(people)
            command = controller.step(pose).command
            seconds.append(time.thread_time() - started)
            base.drive(command)
    rows = [
        [f"{beams:,}", tracks, *map(milliseconds, np.percentile(seconds[1:], [50, 99]))]
        for (beams, tracks), (_, _, seconds) in zip(SIZES, loops, strict=True)
    ]
    yield "scans", table(["Beams", "Tracks", "Median step", "99th percentile"], rows)
