"""The tube's step on each plant."""

import numpy as np

from benchmark import turns
from benchmark.problems import plant
from benchmark.report import Options, Results, table

NAMES = "quadrotor", "osqp_quadcopter", "afti16", "cartpole", "circle"


def run(options: Options) -> Results:
    loops = {name: turns.Loop(plant(name, "method=tube")) for name in NAMES}
    turns.take_turns(loops.values(), options.size(1200, 100))
    rows = []
    for name, loop in loops.items():
        problem = loop.controller.problem
        sizes = *problem.system.B.shape, problem.horizon, f"{1e3 * problem.period:g} ms"
        rows.append((f"`{name}`", *sizes, *turns.times(loop.trace), loop.certified))
    header = "Plant", "States", "Inputs", "Horizon", "Period", "Median step", "99th percentile"
    yield "plants", f"{table([*header, 'Certified'], rows)}\n\n{_pitch_step(loops['afti16'])}"


def _pitch_step(loop: turns.Loop) -> str:
    pitch = np.array(loop.trace.states)[:, 3]
    if pitch.max() <= 9.9:
        return f"AFTI-16 never passes 9.9° of its 10° step: it reaches {pitch.max():.1f}°."
    seconds = np.argmax(pitch > 9.9) * loop.controller.problem.period
    return f"AFTI-16 passes 9.9° of its 10° step after {seconds:.2f} s."
