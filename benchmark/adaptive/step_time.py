"""The adaptive step beside the tube's, on the quadrotor's flight, learning included."""

from benchmark import turns
from benchmark.problems import plant
from benchmark.report import Options, Results, table


def run(options: Options) -> Results:
    loops = {
        each: turns.Loop(plant("quadrotor", f"method={each}")) for each in ("tube", "adaptive")
    }
    turns.take_turns(loops.values(), options.size(6000, 300))
    rows = [
        (
            f"`{method}`",
            *turns.times(loop.trace),
            f"{turns.median(loop.trace) / turns.median(loops['tube'].trace):.2f}",
            f"{1e3 * loop.steps[-1].back_offs['x_max']:.1f} mm",
            f"{loop.steps[-1].violation_rates['x_max']:.1%}",
            loop.certified,
        )
        for method, loop in loops.items()
    ]
    header = "Method", "Median step", "99th percentile", "Over the tube's", "Last margin"
    yield "step_time", table([*header, "Violations", "Certified"], rows)
