"""A race car's distance from its line, and a road car's slalom against its lane."""

import numpy as np

from benchmark.driving.bases import SMALL_CAR, configured
from benchmark.driving.tyres import WholeRaceCar, lap, race_car_equations, slalom_run
from benchmark.report import Options, Results, table

# The path reaches 1.5 m from the middle of the lane.
BOUND = 1.3


def run(options: Options) -> Results:
    seconds = options.size(10.0, 1.0)
    rows = []
    for name, (_, errors) in {
        "Its wheelbase and limits": lap(configured(SMALL_CAR), seconds),
        "Its equations, and its whole state": lap(race_car_equations(), seconds, WholeRaceCar),
    }.items():
        rms = np.sqrt(np.mean(errors**2))
        rows.append((name, f"{1e3 * rms:.1f} mm", f"{1e3 * errors.max():.1f} mm"))
    yield "race_car", table(["The controller is given", "RMS error", "Largest"], rows)

    cases = options.size([(15.0, 0.05), (25.0, 0.05), (15.0, 0.01), (25.0, 0.01)], [(15.0, 0.05)])
    header = [
        "Speed",
        "`alpha`",
        "Violations",
        "Furthest past the bound",
        "Certified",
        "Last margin",
    ]
    yield "slalom", table(header, [_slalom(*case, options.size(15, 1)) for case in cases])


def _slalom(speed: float, alpha: float, waves: int) -> tuple[str, ...]:
    trip, sideways = slalom_run(speed, BOUND, alpha, waves)
    steps = trip.steps[-len(sideways) :]
    return (
        f"{speed:g} m/s",
        f"{alpha:g}",
        f"{np.mean(sideways > BOUND):.1%}",
        f"{max(sideways.max() - BOUND, 0.0):.2f} m",
        f"{np.mean([step.certified for step in steps]):.1%}",
        f"{max(steps[-1].back_offs.values()):.2f} m",
    )
