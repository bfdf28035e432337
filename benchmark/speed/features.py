"""What the guard, an observer and preview each add to the tube's step."""

from benchmark import turns
from benchmark.disturbances import NoGuard
from benchmark.problems import blind_quadrotor, circle, plant
from benchmark.report import Options, Results, milliseconds, table


def run(options: Options) -> Results:
    steps = options.size(6000, 300)
    unguarded, guarded = (turns.Loop(plant("quadrotor")) for _ in range(2))
    unguarded.controller.learning.guard = NoGuard()
    held, previewed = (turns.Loop(plant("circle", "method=tube")) for _ in range(2))
    previewed.controller.set_trajectory(*circle(steps + 100))
    blind = turns.Loop(blind_quadrotor())
    turns.take_turns([unguarded, guarded, blind, held, previewed], steps)
    pairs = {
        "The guard, on `quadrotor`": (unguarded, guarded),
        "No measured velocities, on `quadrotor`": (guarded, blind),
        "Preview, on `circle`": (held, previewed),
    }
    rows = []
    for name, (without, with_it) in pairs.items():
        before, after = turns.median(without.trace), turns.median(with_it.trace)
        added = f"{after / before - 1:+.1%}"
        rows.append((name, milliseconds(before), milliseconds(after), added, with_it.certified))
    header = "Feature", "Median step without", "With", "Added", "Certified with it"
    yield "features", f"{table(header, rows)}\n\n{_start(blind)}"


def _start(loop: turns.Loop) -> str:
    certified = [step.certified for step in loop.steps]
    if not any(certified):
        return "Without measured velocities, no step is certified."
    first = certified.index(True)
    return (
        f"Without measured velocities, certification begins at step {first}, "
        f"and is lost in {certified[first:].count(False)} later steps."
    )
