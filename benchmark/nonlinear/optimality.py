"""What one iteration in each period costs: our closed loop beside IPOPT's, with no noise."""

import numpy as np

from benchmark import turns
from benchmark.nonlinear import problems
from benchmark.peers.nominal import Nominal, NominalLoop, Trace, build
from benchmark.report import Options, Results, table
from drmpc_ros import Problem

# Each problem, and the steps in which it comes to rest at the origin.
CASES = {
    "Van der Pol, with a bound on the speed": (problems.van_der_pol, 100),
    "Cart-pole, from 0.8 rad": (lambda: problems.cart_pole(0.8), 100),
    "Cart-pole, from hanging": (lambda: problems.cart_pole(np.pi), 150),
    "Cart-pole, from 3 rad": (lambda: problems.cart_pole(3.0), 150),
    "Quadrotor, from 2.3 m and 1.5 rad away": (
        lambda: problems.quadrotor([-1.5, 1.5, -0.8, 0, 0, 0, 0, 0, 1.5, 0, 0, 0]),
        200,
    ),
}


def run(options: Options) -> Results:
    rows = []
    for name, (make, steps) in CASES.items():
        ours, theirs = make()
        traces = both_loops(ours, theirs, steps := options.size(steps, 20))
        costs = [turns.cost(each, theirs, np.zeros((steps, len(theirs.A)))) for each in traces]
        figures = *(f"{cost:.5g}" for cost in costs), f"{costs[0] / costs[1] - 1:+.2%}"
        rows.append([name, *figures, *(each.solved.count(False) for each in traces)])
    header = ["Problem", "Our mean cost", "IPOPT's", "Difference", "Not certified", "IPOPT failed"]
    yield "optimality", table(header, rows)


def both_loops(ours: Problem, theirs: Nominal, steps: int) -> list[Trace]:
    """Return our trace, then IPOPT's."""
    script = np.zeros((steps, len(theirs.A))), np.zeros((steps, theirs.E.shape[1]))
    loops = [
        NominalLoop(mpc, theirs, *script)
        for mpc in (problems.Ours(ours), build("ipopt", theirs, {}))
    ]
    turns.take_turns(loops, steps)
    return [loop.trace for loop in loops]
