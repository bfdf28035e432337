"""Resident memory over a long run, for each method."""

import psutil

from benchmark.report import Options, Results, on_all_cores, table
from drmpc_ros import load_config, make_controller, make_plant


def run(options: Options) -> Results:
    warm_up, steps = options.size((1000, 10_000), (50, 100))
    rows = on_all_cores(_row, [(name, warm_up, steps) for name in ("demo", "quadrotor")])
    header = "Configuration", "Method", f"After {warm_up:,} steps", f"{steps:,} steps later"
    yield "memory", table(header, rows)


def _row(name: str, *stretches: int) -> list[str]:
    config = load_config(name)
    controller, plant, disturbance = make_controller(config), make_plant(config), None
    row = [f"`{name}`", f"`{config.problem.method}`"]
    for steps in stretches:
        for _ in range(steps):
            if plant.reference is not None:
                controller.set_reference(plant.reference)
            disturbance = plant.step(controller.step(plant.state, disturbance).command)
        row.append(f"{psutil.Process().memory_info().rss / 1e6:.1f} MB")
    return row
