"""What a closed loop cost, by the problem's own weights."""

from dataclasses import replace

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.system import LinearSystem, System
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.target import Target

_NEWTON_STEPS = 8


def stage_cost(
    problem: Problem,
    states: Array,
    commands: Array,
    references: Array,
    signals: Array | None = None,
) -> float:
    """Return the summed cost of the distance to the references, and to the inputs holding them."""
    weights, error = problem.cost, difference(problem.system, states, references)
    effort = commands - holding_inputs(problem, references, signals)
    cost = np.sum(error @ weights.Q * error) + np.sum(effort @ weights.R * effort)
    if weights.R_change is not None:
        change = np.diff(commands, axis=0)
        cost += np.sum(change @ weights.R_change * change)
    return float(cost)


def holding_inputs(problem: Problem, references: Array, signals: Array | None = None) -> Array:
    """Return for each reference the input that holds it, under that row of `signals`.

    For matrices alone it holds the nearest steady state. Otherwise it is the input under which the
    reference itself moves least, which Gauss-Newton finds from `input.safe`.
    """
    system = problem.system
    if isinstance(system, LinearSystem) and not system.n_signals:
        model = Lifted(replace(problem, constraints=(), sensor=None))
        target, calm = Target(model), np.zeros(model.nw)
        holding = [target.point(reference, calm)[model.n :] for reference in references]
        return np.array(holding) * model.units.input
    signals = np.zeros((len(references), system.n_signals)) if signals is None else signals
    cases, back = np.unique(np.hstack([references, signals]), axis=0, return_inverse=True)
    states, signals = np.split(cases, [system.n_states], axis=1)
    inputs = np.tile(problem.limits.safe, (len(cases), 1))
    for _ in range(_NEWTON_STEPS):
        moved, jacobians = system.linearised(states, inputs, signals, np.zeros(system.n_loads))
        # Where the model is not defined, the input stays as it is.
        effects, motion = (
            np.where(np.isfinite(each), each, 0.0)
            for each in (jacobians[:, :, system.n_states :], moved - states)
        )
        change = np.einsum("tij,tj->ti", np.linalg.pinv(effects, 1e-9), motion)
        if np.allclose(inputs, inputs := inputs - change, 1e-9, 1e-12):
            break
    return inputs[back.ravel()]


def difference(system: System, states: Array, others: Array) -> Array:
    """Return states − others, the short way round for an angle."""
    gap, angles = np.subtract(states, others), list(system.angles)
    gap[..., angles] = (gap[..., angles] + np.pi) % (2 * np.pi) - np.pi
    return np.asarray(gap)
