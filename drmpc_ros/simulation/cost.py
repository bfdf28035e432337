"""What a closed loop cost, by the problem's own weights."""

from dataclasses import replace

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.quaternions import same_sign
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
    """Return the sum of the `stage_costs`."""
    return float(stage_costs(problem, states, commands, references, signals).sum())


def stage_costs(
    problem: Problem,
    states: Array,
    commands: Array,
    references: Array,
    signals: Array | None = None,
    targets: Array | None = None,
    acting: Array | None = None,
) -> Array:
    """Return each step's cost. Q weighs the distance to the reference, and R to its input.

    The objective reads the `acting` inputs and rows of `targets`, which are by default the commands
    and those that the problem states.
    """
    cost = problem.cost
    costs = _squares(difference(problem.system, states, references), cost.Q)
    if cost.R.any():
        costs += _squares(commands - _wanted_inputs(problem, states, references, signals), cost.R)
    if cost.R_change is not None:
        # Under matrices alone, the released figure leaves out the change from `input.safe`.
        before = problem.limits.safe if cost.is_general else commands[0]
        costs += _squares(np.diff(commands, axis=0, prepend=[before]), cost.R_change)
    if cost.objective is not None:
        targets = cost.objective.targets if targets is None else targets
        acting = commands if acting is None else acting
        costs += cost.objective.stage_costs(targets, states, acting, signals)
    return costs


def _squares(rows: Array, weight: Array) -> Array:
    return np.sum(rows @ weight * rows, axis=1)


def _wanted_inputs(
    problem: Problem, states: Array, references: Array, signals: Array | None
) -> Array:
    cost = problem.cost
    if cost.is_economic:
        wanted = np.zeros((len(states), problem.system.n_inputs))
    elif cost.is_general:
        # The reference says nothing of a state with no weight.
        resting = np.where(cost.Q.diagonal() > 0, references, states)
        wanted = holding_inputs(problem, resting, signals)
    else:
        wanted = holding_inputs(problem, references, signals)
    given = cost.input_targets
    return wanted if given is None else np.where(np.isnan(given), wanted, given)


def holding_inputs(problem: Problem, references: Array, signals: Array | None = None) -> Array:
    """Return for each reference the input that holds it, under that row of `signals`.

    For matrices alone it holds the nearest steady state. Otherwise it is the input under which the
    reference itself moves least, which Gauss-Newton finds.
    """
    system = problem.system
    if isinstance(system, LinearSystem) and not (system.n_signals or problem.cost.is_general):
        model = Lifted(replace(problem, constraints=(), sensor=None))
        target = Target(model)
        calm = np.zeros(model.nw)
        holding = [target.point(reference, calm)[model.n :] for reference in references]
        return np.array(holding) * model.units.input
    signals = np.zeros((len(references), system.n_signals)) if signals is None else signals
    cases, back = np.unique(np.hstack([references, signals]), axis=0, return_inverse=True)
    states, signals = np.split(cases, [system.n_states], axis=1)
    inputs = _first_inputs(problem, states, signals)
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


def _first_inputs(problem: Problem, states: Array, signals: Array) -> Array:
    """Return `input.safe`, but mid-range for one with no effect there, such as a rotor at rest."""
    system = problem.system
    limits = problem.limits
    inputs = np.tile(limits.safe, (len(states), 1))
    jacobians = system.linearised(states, inputs, signals, np.zeros(system.n_loads))[1]
    is_idle = ~jacobians[:, :, system.n_states :].any(axis=1)
    has_range = np.isfinite(limits.min) & np.isfinite(limits.max)
    middle = np.where(has_range, [limits.min, limits.max], limits.safe).mean(axis=0)
    return np.where(is_idle, middle, inputs)


def difference(system: System, states: Array, others: Array) -> Array:
    """Return states − others, the short way round for an angle or a quaternion."""
    states, others = np.broadcast_arrays(states, others)
    gap = states - same_sign(others, states, system.quaternions)
    angles = list(system.angles)
    gap[..., angles] = (gap[..., angles] + np.pi) % (2 * np.pi) - np.pi
    return np.asarray(gap)
