"""The error on a circle at 1 m/s, with and without preview."""

import numpy as np

from benchmark import turns
from benchmark.peers.on_daqp import Mpc
from benchmark.problems import PENALTY, circle, nominal, plant
from benchmark.report import Options, Results, on_all_cores, table
from drmpc_ros import make_plant
from drmpc_ros.model.arrays import Array

# The steps of the first 2 s are left out.
START = 40


def run(options: Options) -> Results:
    steps = options.size(START + 260, START + 10)
    controllers = {
        "`tube`, given positions": ("tube", True),
        "`sdp`, given positions": ("sdp", True),
        "Nominal MPC, given positions, velocities and inputs": ("nominal", True),
        "`tube`, given only the position wanted now": ("tube", False),
    }
    cases = [(*case, noise, steps) for case in controllers.values() for noise in (0.0, 0.03)]
    errors = np.reshape(on_all_cores(_error, cases), (-1, 2))
    rows = [
        (name, *(f"{1e3 * each:.2f} mm" for each in pair))
        for name, pair in zip(controllers, errors, strict=True)
    ]
    yield "tracking", table(["Controller", "RMS error", "With noise"], rows)


def _error(method: str, preview: bool, noise: float, steps: int) -> float:
    times, wanted = circle(steps + 100)
    if method == "nominal":
        states = _nominal(noise, times, steps)
    else:
        loop = turns.Loop(plant("circle", f"method={method}", f"plant.noise.std={noise}"))
        if preview:
            loop.controller.set_trajectory(times, wanted)
        for t in range(steps):
            if not preview:
                loop.controller.set_reference(np.nan_to_num(wanted[t]))
            loop.advance(1)
        states = np.array(loop.trace.states)
    gaps = (states - wanted[: steps + 1])[START:, :2]
    return float(np.sqrt(np.mean(np.sum(gaps**2, axis=1))))


def _nominal(noise: float, times: Array, steps: int) -> Array:
    config = plant("circle", f"plant.noise.std={noise}")
    mpc, mass, N = (
        Mpc(nominal(config.problem), PENALTY),
        make_plant(config, 0),
        config.problem.horizon,
    )
    wanted = np.column_stack([np.cos(times), np.sin(times), -np.sin(times), np.cos(times)])
    inputs = np.diff(wanted[:, 2:], axis=0) / config.problem.period
    states = [mass.state]
    for t in range(steps):
        mpc.set_preview(wanted[t + 1 : t + 1 + N], inputs[t : t + N])
        mass.step(mpc.step(mass.state)[0])
        states.append(mass.state)
    return np.array(states)
