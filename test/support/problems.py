"""The reference problems, and random ones."""

import json
from pathlib import Path

import numpy as np

from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.model.constraints import HalfSpace, InputLimits, Quadratic, TerminalSet
from drmpc_ros.model.problem import Cost, Problem
from drmpc_ros.model.system import LinearSystem

REFERENCE = json.loads((Path(__file__).parents[1] / "fixtures" / "solutions.json").read_text())


def from_reference(entry, kind="worst_case", **changes):
    """Build a problem from its name in the reference file, or from an entry of that form."""
    given = {**(REFERENCE[entry]["problem"] if isinstance(entry, str) else entry), **changes}
    system = LinearSystem.create(given["A"], given["B"], given["E"])
    largest = np.array(given.get("input_max", np.inf))
    return Problem.create(
        system,
        Cost.create(system, given["Q"], given["R"], given["Qf"], kind),
        given["horizon"],
        given["radius"],
        constraints=[
            Quadratic.create(system, f"c{index}", **constraint)
            for index, constraint in enumerate(given["constraints"])
        ],
        limits=InputLimits.create(system, -largest, largest),
        terminal=given["terminal"] and TerminalSet.create(system, **given["terminal"]),
    )


def assumed(problem, count, moment, learn=False):
    """A learner with the paper's bound, that starts from a sample moment."""
    learner = Learner(problem.radius, "hoeffding", learn=learn)
    learner.assume(count, moment)
    return learner


def random_plant(seed, kind="expected", horizon=6, alpha=0.2):
    """A stabilisable plant, stable or not, with a box, limits, and at times a delay or a rate."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 4), rng.integers(1, 3)
    A = rng.normal(size=(n, n))
    A *= rng.choice([0.7, 1.0, 1.1]) / np.abs(np.linalg.eigvals(A)).max()
    system = LinearSystem.create(
        A,
        rng.normal(size=(n, m)),
        rng.normal(size=(n, rng.integers(1, n + 1))),
        offset=0.01 * rng.normal(size=n),
        delay_steps=rng.integers(0, 2),
    )
    walls = [
        HalfSpace.create(system, f"wall{sign}{index}", sign * normal, rng.uniform(1, 3), alpha)
        for index, normal in enumerate(np.eye(n))
        for sign in (1, -1)
    ]
    limits = InputLimits.create(system, -2.0, rng.uniform(1, 3, m), rng.choice([np.inf, 1.0]))
    cost = Cost.create(system, rng.uniform(0.5, 5, n), rng.uniform(0.1, 2, m), kind=kind)
    return Problem.create(system, cost, horizon, 0.01, constraints=walls, limits=limits)


def on_the_edge(rng, radius):
    """A disturbance on the edge of the support, in a random direction."""
    direction = rng.normal(size=len(radius))
    return radius * direction / np.linalg.norm(direction)
