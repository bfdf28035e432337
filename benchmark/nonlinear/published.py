"""Examples of do-mpc and acados as their authors pose them, with no noise: ours beside IPOPT.

`python -m benchmark.nonlinear.published kite motor` runs some, and with `--alone` only ours.
"""

import argparse
from collections import Counter
from copy import deepcopy
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmark.nonlinear.ipopt import Ipopt
from benchmark.nonlinear.loops import Loop, Ours
from benchmark.nonlinear.oracle import Oracle, example
from benchmark.report import Options, Results, milliseconds, table


class Case(NamedTuple):
    """The `penalty` on IPOPT's slacks is well above any multiplier."""

    steps: int
    penalty: float
    stiff: bool = False


CASES = {
    "reactor": Case(50, 1e2),
    "bioreactor": Case(150, 1e3, stiff=True),
    "polymerisation": Case(100, 1e5, stiff=True),
    "kite": Case(200, 1e3),
    "double_pendulum": Case(200, 1e2),
    "motor": Case(40, 1.0),
    "race_car": Case(330, 1e2),
}
LAP = 8.71
# The two take this many steps by turns, so that a busy machine slows both alike.
_TURN = 10
_HEADER = [
    "Problem",
    "Our cost",
    "IPOPT's",
    "Excess",
    "Our median step",
    "IPOPT's over ours",
    "Our worst later step",
    "Deepest violation",
    "Not certified",
]


def run(options: Options) -> Results:
    yield "published", compared(list(CASES), options.size(None, 3))


def compared(names: list[str], steps: int | None = None) -> str:
    speed_ups, rows = zip(*(measured(name, steps) for name in names), strict=True)
    mean = np.exp(np.mean(np.log(speed_ups)))
    return f"{table(_HEADER, rows)}\n\nThe geometric mean of IPOPT's step over ours is {mean:.3g}."


def measured(name: str, steps: int | None = None) -> tuple[float, list[object]]:
    """Return IPOPT's median step over ours, and the problem's row."""
    ours, theirs = loops = [our_loop(name), ipopt_loop(name)]
    count = steps or CASES[name].steps
    for done in range(0, count, _TURN):
        for loop in loops:
            loop.run(min(_TURN, count - done))
    speed_up = float(np.median(theirs.seconds) / np.median(ours.seconds))
    costs = [cost(name, loop) for loop in loops]
    return speed_up, [
        name.replace("_", " "),
        *(f"{each:,.6g}" for each in costs),
        f"{(costs[0] - costs[1]) / abs(costs[1]):+.2%}",
        milliseconds(np.median(ours.seconds)),
        f"{speed_up:.3g}",
        *_troubles(ours),
    ]


def our_loop(name: str) -> Loop:
    settings = example(name)
    return Loop(Ours(settings), Oracle(settings), _ahead if name == "race_car" else None)


def heavy_car() -> Loop:
    """Return our loop on a race car that is 30% heavier than its model."""
    settings = example("race_car")
    heavy = deepcopy(settings)
    heavy["model"]["parameters"]["m"] *= 1.3
    return Loop(Ours(settings), Oracle(heavy), _ahead)


def ipopt_loop(name: str) -> Loop:
    oracle = Oracle(example(name))
    mpc = Ipopt(oracle, CASES[name].penalty, CASES[name].stiff)
    return Loop(mpc, oracle, _ahead if name == "race_car" else None)


def cost(name: str, loop: Loop) -> float:
    """Return the summed cost, or for the car the seconds of a lap, after its run-up."""
    if name != "race_car":
        return sum(loop.costs) if loop.is_finite else np.inf
    progress = np.maximum.accumulate([state[0] for state in loop.states])
    times = loop.plant.period * np.arange(len(progress))
    return float(np.ptp(np.interp([0, LAP], progress, times, right=np.nan)))


def _ahead(step: int, state: np.ndarray) -> np.ndarray:
    """The car is asked to cover 3 m within its horizon, from wherever it is."""
    return np.outer(state[0] + np.linspace(0, 3, 51), np.eye(6)[0])


def _troubles(loop: Loop) -> list[object]:
    deepest = max(0.0, *loop.excesses)
    return [milliseconds(max(loop.seconds[1:])), f"{deepest:.2g}", loop.solved.count(False)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--alone", action="store_true")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        if not arguments.alone:
            print(compared(arguments.names))
        for name in arguments.names if arguments.alone else ():
            loop = our_loop(name).run(CASES[name].steps)
            times = map(milliseconds, (loop.seconds[0], np.median(loop.seconds)))
            print(
                "{}: cost {:.6g}; first step {}, median {}, worst later {}; violation {}; "
                "{} not certified".format(name, cost(name, loop), *times, *_troubles(loop)),
                Counter(filter(None, loop.mpc.reasons)).most_common(3),
            )
