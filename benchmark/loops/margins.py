"""What learning gains, and what is left of control when the disturbance is far past its bound."""

import numpy as np

from benchmark import turns
from benchmark.peers.nominal import NominalLoop, build
from benchmark.problems import PENALTY, nominal, plant, wall
from benchmark.report import Options, Results, on_all_cores, table
from drmpc_ros import Config, Learner, Run, simulate

SETTLING = 200


def run(options: Options) -> Results:
    samples, steps = options.size((6000, 1000), (300, 50))
    yield "fence", _fence(samples)
    yield "wall", _wall(samples, steps)
    yield "push", _push(samples, steps // 2)
    rows = on_all_cores(_storm, [(factor, options.size(2400, 300)) for factor in (3, 5, 10)])
    header = "Gusts over the radius", "Certified", "Our cost", "Nominal cost", "Difference"
    yield "storm", table([*header, "Our violations", "Nominal violations"], rows)


def _fence(samples: int) -> str:
    """Return the quadrotor's margins as it flies."""
    learned = simulate(plant("quadrotor"), samples + 1).back_offs
    # A margin may still be growing in the first steps, so the hard one is read later.
    hard = simulate(plant("quadrotor", "ambiguity.bound=support"), SETTLING).back_offs
    counts, rows = (samples // 20, samples // 6, samples), []
    for name in ("x_max", "z_max"):
        margins = hard[name][-1], *learned[name][list(counts)]
        share = f"{margins[-1] / margins[0]:.2f}"
        rows.append((f"`{name}`", *(f"{1e3 * each:.1f} mm" for each in margins), share))
    later = [f"After {count:,} samples" for count in counts]
    return table(["Constraint", "Hard margin", *later, "Last over hard"], rows)


def _wall(samples: int, steps: int) -> str:
    """Return the distance that the double integrator keeps."""
    methods = "sdp", "tube"
    cases = [(wall(method), count, steps) for method in methods for count in (0, samples)]
    runs = iter(on_all_cores(_settled, cases))
    rows = []
    for method in methods:
        gaps = [1 - next(runs).states[-steps:, 0] for _ in range(2)]
        distances = (f"{1e3 * each.mean():.1f} mm" for each in gaps)
        rows.append((f"`{method}`", *distances, f"{np.mean(gaps[1] < -1e-6):.1%}"))
    return table(["Method", "No samples", f"After {samples:,}", "Violations after"], rows)


def _push(samples: int, steps: int) -> str:
    """Return how far a steady slip moves the holonomic base from its set-point."""
    config = plant(
        "holonomic_base", "plant.references=", "reference.state=0", "plant.noise.mean=0.08"
    )
    runs = on_all_cores(_settled, [(config, count, steps) for count in (0, samples)])
    before, after = (1e3 * np.linalg.norm(run.states[-steps:].mean(axis=0)) for run in runs)
    return f"The offset is {before:.1f} mm with no samples, and {after:.1f} mm after {samples:,}."


def _settled(config: Config, samples: int, steps: int) -> Run:
    """Run on from `samples` of the plant's noise. With none, nothing is learned either."""
    learner = Learner(config.problem.radius, "bernstein" if samples else "support")
    if samples:
        learner.load(turns.script(config, samples)[1])
    return simulate(config, SETTLING + steps, seed=1, learner=learner)


def _storm(factor: int, steps: int) -> list[str]:
    """Fly in Gaussian gusts whose root-mean-square length is `factor` times the radius."""
    config = plant("quadrotor")
    problem, references = nominal(config.problem), turns.script(config, steps)[0]
    gusts = np.random.default_rng(0).normal(0, factor * config.problem.radius / 3**0.5, (steps, 3))
    ours = turns.Loop(config, gusts)
    theirs = NominalLoop(build("daqp", problem, {"penalty": PENALTY}), problem, references, gusts)
    turns.take_turns([ours, theirs], steps)
    costs = [turns.cost(each.trace, problem, references) for each in (ours, theirs)]
    return [
        f"{factor}×",
        ours.certified,
        *(f"{each:,.1f}" for each in costs),
        f"{costs[0] / costs[1] - 1:+.1%}",
        *(turns.violations(each.trace, problem) for each in (ours, theirs)),
    ]
