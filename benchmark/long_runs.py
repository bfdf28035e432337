"""Long closed loops without ROS: memory, and what learning gains on the holonomic base."""

import numpy as np
import psutil
from tqdm import trange

from benchmark.report import table
from drmpc_ros import Run, load_config, make_controller, make_plant, simulate

WARM_UP, STEPS = 1000, 20_000
SAMPLES, AFTER = 3000, 1000


def memory() -> str:
    config = load_config("holonomic_base")
    controller, plant, disturbance = make_controller(config), make_plant(config), None
    sizes = []
    for step in trange(WARM_UP + STEPS + 1, desc="Memory", leave=False):
        controller.set_reference(plant.reference)
        disturbance = plant.step(controller.step(plant.state, disturbance).command)
        if step in (WARM_UP, WARM_UP + STEPS):
            sizes.append(psutil.Process().memory_info().rss / 1e6)
    return (
        f"Resident memory is {sizes[0]:.1f} MB after {WARM_UP:,} steps, and {sizes[1]:.1f} MB "
        f"{STEPS:,} steps later: {sizes[1] / sizes[0] - 1:+.2%}."
    )


def tracking() -> str:
    rows = []
    for bound in ("support", "bernstein"):
        wall = _base(bound)
        pushed = _base(bound, "plant.references=", "reference.state=0", "plant.noise.mean=0.08")
        distance = np.mean(wall.problem.constraints[0].b - wall.states[-AFTER:, 1])
        violations = wall.violations()["wall"][-AFTER:].mean()
        offset = np.linalg.norm(pushed.states[-AFTER:].mean(axis=0))
        rows.append(
            (
                f"`{bound}`",
                f"{1e3 * distance:.2f} mm",
                f"{violations:.1%}",
                f"{1e3 * offset:.2f} mm",
            )
        )
    return table(["Bound", "Distance from the wall", "Violations", "Offset under a push"], rows)


def _base(bound: str, *overrides: str) -> Run:
    config = load_config("holonomic_base", [f"ambiguity.bound={bound}", *overrides])
    return simulate(config, SAMPLES + AFTER)
