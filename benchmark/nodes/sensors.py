"""Commands on time at 20 Hz, with two lidars, a large cloud and a large grid."""

import numpy as np

from benchmark.nodes.camera_and_map import publishing
from benchmark.nodes.stopwatch import NAMESPACE, STATUS, spin_for, spin_until, watching
from benchmark.report import Options, Results, milliseconds, table
from drmpc_ros import load_config

PERIOD = 0.05
WARM_UP = 5.0
# The simulated plant has the lidars. It drives a round of 36 m in a hall with posts and people.
HALL = [
    "plant.path=0 0; 11 0; 12 1; 12 5; 11 6; -1 6; -2 5; -2 2",
    "plant.walls=-4 -2 14 -2; 14 -2 14 8; 14 8 -4 8; -4 8 -4 -2; 1 2 9 2; 1 4 9 4",
    "plant.posts=3 0.1 0.2; 7 -0.2 0.2; 12.2 3 0.2; 8 6.1 0.2; 3 5.8 0.2",
    "plant.people=10.5 -1.5 10.5 3 0.7; 0 7.3 10 7.3 0.9",
    "obstacles.sources.front.pose=0.2 0 0",
    "obstacles.sources.rear.pose=-0.2 0 3.1416",
]
LARGE = [
    "obstacles.sources.camera.type=PointCloud2",
    "obstacles.sources.camera.pose=0.2 0 0.5 0 0 0",
    "obstacles.sources.map.type=OccupancyGrid",
]


def run(options: Options) -> Results:
    seconds = options.size(40, 2)
    config = load_config("navigation", HALL + LARGE)
    plant = load_config("navigation", HALL)
    with watching(config, plant) as watch, publishing(NAMESPACE):
        spin_until(watch, lambda: watch.count_publishers("map") and len(watch.times("state")))
        start = watch.times("state")[-1] + WARM_UP
        spin_for(watch, WARM_UP + seconds + 0.5)
    periods = round(seconds / PERIOD)
    waits = watch.waits(start, start + seconds)
    within = (start <= watch.times(STATUS)) & (watch.times(STATUS) < start + seconds)
    steps = [each for each, chosen in zip(watch.reports(STATUS), within, strict=True) if chosen]
    cells = {
        "Periods": f"{periods:,}",
        "On time": f"{np.sum(waits <= PERIOD) / max(periods, len(waits)):.2%}",
        "Within half a period": f"{np.sum(waits <= PERIOD / 2) / max(periods, len(waits)):.2%}",
        "`optimal`": f"{np.mean([each['mode'] == 'optimal' for each in steps]):.2%}",
        "Certified": f"{np.mean([each['certified'] == 'true' for each in steps]):.2%}",
        "From the state": " / ".join(
            milliseconds(np.percentile(waits, share, method="nearest")) for share in (50, 99)
        ),
    }
    yield "sensors", table(list(cells), [list(cells.values())])
