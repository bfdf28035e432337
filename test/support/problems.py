"""The reference problems, and random ones."""

import json
from pathlib import Path

import numpy as np
from scipy.linalg import solve_discrete_are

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


def random_entry(seed):
    """A problem in the form of the reference file, with an invariant terminal set.

    A half-space, a quadratic of any rank and the input limits all pass close by that set.
    """
    rng = np.random.default_rng(seed)
    n, m, radius = rng.integers(2, 4), rng.integers(1, 3), 0.1
    A, B, E = (rng.normal(size=(n, columns)) for columns in (n, m, rng.integers(1, 3)))
    A *= rng.uniform(0.7, 1.1) / np.abs(np.linalg.eigvals(A)).max()
    Q, R = np.diag(rng.uniform(0.5, 3, n)), np.diag(rng.uniform(1, 8, m))
    P = solve_discrete_are(A, B, Q, R)
    K = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
    L = np.linalg.cholesky(P).T
    contraction = np.linalg.norm(L @ (A + B @ K) @ np.linalg.inv(L), 2)
    size = 1.1 * radius * np.linalg.norm(L @ E, 2) / (1 - contraction)
    axes = size * np.linalg.inv(L)

    a, F = rng.normal(size=n), rng.normal(size=(rng.integers(1, n + 1), n))
    g = 0.2 * np.linalg.norm(F @ axes, 2) * rng.normal(size=n)
    top = np.linalg.norm(F @ axes, 2) ** 2 + 2 * np.linalg.norm(g @ axes)
    wall = {"G": np.zeros((n, n)), "g": a / 2, "gamma": -1.05 * np.linalg.norm(a @ axes)}
    bowl = {"G": F.T @ F, "g": g, "gamma": -1.05 * top}
    return {
        **{"A": A, "B": B, "E": E, "Q": Q, "R": R, "Qf": P, "radius": radius, "delta": 0.05},
        "horizon": int(rng.integers(3, 5)),
        "constraints": [{**each, "alpha": rng.uniform(0.05, 0.5)} for each in (wall, bowl)],
        "input_max": 1.05 * np.linalg.norm(K @ axes, axis=1),
        "terminal": {"K": K, "G": P, "g": np.zeros(n), "gamma": -(size**2)},
    }


def integrator(horizon=5, kind="expected", radius=0.1, constraints=(), terminal=None, **limits):
    """x⁺ = x + u + w. Each of `constraints` holds the arguments of a half-space or a quadratic."""
    system = LinearSystem.create(1, 1)
    return Problem.create(
        system,
        Cost.create(system, 1, 0.1, kind=kind),
        horizon,
        radius,
        constraints=[
            (Quadratic if "G" in each else HalfSpace).create(system, **{"alpha": 0.2} | each)
            for each in constraints
        ],
        limits=InputLimits.create(system, **limits),
        terminal=terminal and TerminalSet.create(system, **terminal),
    )
