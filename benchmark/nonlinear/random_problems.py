"""Seeded nonlinear problems with an exact model and no noise, under our controller and IPOPT.

`python -m benchmark.nonlinear.random_problems 17` prints the configuration of one, and its loops.
"""

import sys
from typing import NamedTuple

import numpy as np
import yaml

from benchmark.nonlinear.ipopt import Ipopt
from benchmark.nonlinear.loops import Loop, Ours
from benchmark.nonlinear.oracle import Oracle, Settings
from benchmark.report import Options, Results, table

STEPS = 40
# Constraints have sizes of about 1. An excess past the first is a violation, and one past
# the second means that control is lost.
VIOLATION = 1e-6
DEEP = 0.05
ACTUATORS = (
    "{u}",
    "({u} + {u}**3)",
    "(exp(1.5 * {u}) - 1)",
    "2 * tanh({u})",
    "{u} * (1.2 + sin({x}))",
)
COUPLINGS = "sin(2 * {x})", "{x}**2", "-{x}**3", "{x} * {y}", "tanh(3 * {x})", "(1 - {x}**2) * {y}"


class Outcome(NamedTuple):
    """`false_steps` were certified, and ended in a violation. `ratio` is our cost over IPOPT's."""

    false_steps: int
    uncertified: int
    ipopt_controls: bool
    lost: bool
    ratio: float


def run(options: Options) -> Results:
    outcomes = [outcome(*loops(seed)) for seed in range(options.size(200, 4))]
    controlled = [each for each in outcomes if each.ipopt_controls]
    ratios = [each.ratio for each in controlled]
    false = [seed for seed, each in enumerate(outcomes) if each.false_steps]
    lost = [seed for seed, each in enumerate(outcomes) if each.lost]
    rows = [
        ["Problems", len(outcomes)],
        ["With a certified step that ends in a violation", _listed(false)],
        ["That IPOPT controls", len(controlled)],
        ["Of those, lost by us", _listed(lost)],
        [
            "Their steps not certified",
            f"{np.mean([x.uncertified for x in controlled]) / STEPS:.1%}",
        ],
        ["Their cost over IPOPT's: median", f"{np.median(ratios):.3f}"],
        ["Their cost over IPOPT's: 95th percentile", f"{np.percentile(ratios, 95):.3f}"],
    ]
    yield "random_problems", table(["", "Result"], rows)


def loops(seed: int) -> tuple[Loop, Loop]:
    """Return our loop, and IPOPT's."""
    settings = problem(seed)
    oracle = Oracle(settings)
    return Loop(Ours(settings), oracle).run(STEPS), Loop(Ipopt(oracle, 1e4), oracle).run(STEPS)


def outcome(ours: Loop, theirs: Loop) -> Outcome:
    """Lost is a deep violation, or a late cost past twice IPOPT's plus a tenth of its first."""
    late = [np.mean(loop.costs[-STEPS // 4 :]) for loop in (ours, theirs)]
    # A last plan that needs a slack foresees a violation just after the run.
    is_safe = theirs.is_finite and max(theirs.excesses) < 1e-3 and theirs.solved[-1]
    controls = is_safe and late[1] < 2 * theirs.costs[0]
    holds = ours.is_finite and max(ours.excesses) < DEEP
    keeps_up = late[0] < 2 * late[1] + 0.1 * theirs.costs[0]
    violated = ~(np.array(ours.excesses) <= VIOLATION)
    return Outcome(
        int((violated & ours.solved).sum()),
        ours.solved.count(False),
        bool(controls),
        bool(controls and not (holds and keeps_up)),
        sum(ours.costs) / sum(theirs.costs),
    )


def problem(seed: int) -> Settings:
    """Return one that starts at rest at 0, and whose set-point is often beyond a bound."""
    random = np.random.default_rng(seed)
    states = [f"x{index}" for index in range(random.integers(1, 5))]
    inputs = [f"u{index}" for index in range(random.integers(1, min(len(states), 2) + 1))]
    goal = np.round(random.choice([-1, 1], len(states)) * random.uniform(0.4, 1.3, len(states)), 2)
    limit = float(random.choice([1, 2, 5]))
    return {
        # A short period leaves the solver few iterations.
        "period": float(random.choice([0.01, 0.1, 1.0])),
        "horizon": int(random.integers(5, 21)),
        "model": {"states": states, "inputs": inputs, "equations": _map(random, states, inputs)},
        "cost": _cost(random, states, inputs, goal),
        "constraints": _constraints(random, states, inputs, goal, limit),
        "state": {"min": -1.0, "max": 1.0, "alpha": 0.05},
        "input": {"min": -limit, "max": limit},
        "reference": {
            "state": goal.tolist(),
            "values": dict(zip(states, goal.tolist(), strict=True)),
        },
        "plant": {"initial_state": 0.0},
    }


def _map(random: np.random.Generator, states: list[str], inputs: list[str]) -> dict[str, str]:
    """Each input drives a state, and each other state follows the one before it."""
    equations = {}
    for index, name in enumerate(states):
        x, y = random.choice(states, 2)
        drive = states[index - 1]
        if index < len(inputs):
            drive = random.choice(ACTUATORS).format(u=inputs[index], x=x)
        coupling = random.choice(COUPLINGS).format(x=x, y=y)
        gain, own, coupled = random.uniform([0.5, -1.5, -1], [2, 0.5, 1])
        rate = f"{gain:.2f} * {drive} + {own:.2f} * {name} + {coupled:.2f} * {coupling}"
        equations[name] = f"{name} + 0.1 * ({rate})"
    return equations


def _cost(
    random: np.random.Generator, states: list[str], inputs: list[str], goal: np.ndarray
) -> Settings:
    """The same cost is stated by matrices, by names, or as an expression."""
    weights = np.round(10 ** random.uniform(-1, 1, len(states)), 2).tolist()
    effort = round(float(10 ** random.uniform(-2.5, -1)), 4)
    squares = zip(weights, states, goal, strict=True)
    errors = " + ".join(f"{weight} * ({name} - {at})**2" for weight, name, at in squares)
    terminal = {"terminal": f"5 * ({errors})"}
    by_name = dict(zip(states, weights, strict=True)) | dict.fromkeys(inputs, effort)
    forms = [
        {"Q": weights, "R": effort, "Qf": [5 * each for each in weights]},
        {"Q": weights, "R": effort},
        {"weights": by_name, **terminal},
        {"stage": " + ".join([errors, *(f"{effort} * {name}**2" for name in inputs)]), **terminal},
    ]
    return forms[random.integers(len(forms))]


def _constraints(
    random: np.random.Generator,
    states: list[str],
    inputs: list[str],
    goal: np.ndarray,
    limit: float,
) -> Settings:
    found: Settings = {}
    if len(states) > 1 and random.random() < 0.4:
        a, b = goal[:2] / 2 + random.normal(0, 0.1, 2)
        radius = 0.4 * np.hypot(a, b)
        text = f"{radius:.3f} - hypot(x0 - {a:.3f}, x1 - {b:.3f})"
        found["disc"] = {"expression": text, "alpha": 0.05}
    if random.random() < 0.3:
        found["power"] = {"expression": f"u0 * x0 - {0.4 * limit:g}", "alpha": 0.05}
    if len(inputs) > 1 and random.random() < 0.5:
        found["effort"] = {"expression": f"u0**2 + u1**2 - {limit**2:g}"}
    return found


def _listed(seeds: list[int]) -> str:
    return f"{len(seeds)}: seeds {', '.join(map(str, seeds))}" if seeds else "0"


if __name__ == "__main__":
    for seed in map(int, sys.argv[1:]):
        print(yaml.safe_dump({"/**": {"ros__parameters": problem(seed)}}, sort_keys=False))
        ours, theirs = loops(seed)
        with np.printoptions(precision=4, suppress=True):
            for step, reason in enumerate(ours.mpc.reasons[: len(theirs.solved)], 1):
                for loop in (ours, theirs):
                    print(loop.commands[step], loop.states[step], end=" | ")
                print(f"{ours.excesses[step - 1]:.2g} {reason}")
        print(outcome(ours, theirs))
