"""A drone with a quaternion hops to a wall and back in gusts, declared as a quaternion or not."""

import numpy as np

from benchmark.nonlinear.loops import Loop, Ours
from benchmark.nonlinear.oracle import Oracle, example, row
from benchmark.report import Options, Results, milliseconds, table

STEPS = 400
# It has flown if it never turns over, never strays this far from the line of its hops, and ends
# each hop this near to its set-point, in metres.
STRAY = 0.5
NEAR = 0.2


def run(options: Options) -> Results:
    rows = []
    seeds = range(options.size(20, 1))
    for declared in (False, True):
        loops = [flight(seed, declared, options.size(STEPS, 100)) for seed in seeds]
        seconds = np.concatenate([loop.seconds[1:] for loop in loops])
        violated = np.concatenate([loop.excesses for loop in loops]) > 0
        rows.append(
            [
                "set" if declared else "not set",
                f"{sum(map(has_flown, loops))} of {len(loops)}",
                f"{violated.mean():.1%}",
                sum(loop.solved.count(False) for loop in loops),
                milliseconds(np.median(seconds)),
                milliseconds(seconds.max()),
            ]
        )
    header = ["`model.quaternions`", "Flights", "Violations", "Not certified", "Median step"]
    yield "hops", table([*header, "Worst later step"], rows)


def flight(seed: int, declared: bool, steps: int = STEPS) -> Loop:
    settings = example("hops")
    plant = Oracle(settings)
    goals = [row(each, plant.n) for each in settings["plant"]["references"].split(";")]
    deviations = plant.period * row(settings["plant"]["noise"]["std"], plant.n)
    generator = np.random.default_rng(seed)
    ours = Ours(settings, **{"model.quaternions": "qw, qx, qy, qz" if declared else None})
    loop = Loop(ours, plant, lambda step, _: goals[step // 100 % 2])
    return loop.run(steps, lambda: generator.normal(0, deviations))


def has_flown(loop: Loop) -> bool:
    x, y, z, _, qx, qy = np.array(loop.states).T[:6]
    strays = np.sqrt((x - x.clip(0, 1)) ** 2 + (y - 1) ** 2 + (z - 1) ** 2)
    ends = x[100::100]
    misses = np.abs(ends - (np.arange(len(ends)) + 1) % 2)
    return bool((qx**2 + qy**2 < 0.5).all() and (strays < STRAY).all() and (misses < NEAR).all())
