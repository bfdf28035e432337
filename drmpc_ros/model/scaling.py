"""Choose internal units from the problem itself, so that the user's units do not matter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drmpc_ros.model.algebra.quick import is_tame
from drmpc_ros.model.algebra.stability import spectral_radius
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.nonlinear.stage import StageFunction
from drmpc_ros.model.problem import Problem

# Differences up to this size, in internal units, are rounding.
ROUNDING = 1e-4
# A sample on the edge of the support may be outside by this much, through rounding.
EDGE = 1e-6
# A nonlinear model is probed for so many steps, since at rest some states may be out of reach.
PROBES = 3


@dataclass(frozen=True, eq=False)
class Units:
    """The size, in the user's units, of one internal unit of each state, input and the cost."""

    state: Array
    input: Array
    cost: float


def natural_units(problem: Problem) -> Units:
    """Return units in which one disturbance, one unit of a state or of an input each cost 1.

    Costs are those of the unconstrained optimum over the horizon. A state that costs little or
    nothing is measured by how far the disturbance moves it instead.
    """
    A = problem.linear.A
    B = problem.linear.B
    E = problem.system.E * problem.disturbance_scale
    Q = problem.cost.Q
    R = problem.cost.R
    P = Q
    moved = E @ E.T
    for _ in range(problem.horizon):
        K = np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        P = Q + K.T @ R @ K + (A - B @ K).T @ P @ (A - B @ K)
    for _ in range(len(A) - 1):
        moved = A @ moved @ A.T + E @ E.T
    cost = float(np.trace(E.T @ P @ E))
    reach = np.sqrt(np.diag(moved))
    with np.errstate(divide="ignore", invalid="ignore"):
        by_cost = np.where(np.diag(P) * cost > 0, np.sqrt(cost / np.diag(P)), np.inf)
        reach = np.where(reach > 0, reach, np.where(by_cost < np.inf, by_cost, 1.0))
        state = np.where(by_cost < np.inf, np.minimum(by_cost, 100 * reach), reach)
        effect = np.linalg.norm(B / state[:, None], axis=0)
        useful = np.where(effect > 0, 0.1 / effect, 0.0)
    inputs = np.maximum(np.sqrt(cost / np.diag(R + B.T @ P @ B)), useful)
    inputs[inputs == 0] = 1.0
    return Units(state, inputs, cost or float(inputs**2 @ np.diag(R)))


@dataclass(frozen=True, eq=False)
class Sizes:
    """How large a change of each `state` and `input` is, for the adaptive method's tolerances.

    Column j of `reach` is how far input j at its size moves each state within a horizon, and
    `costs` has what a stage then costs. All follow the user's units, and none depends on an origin.
    """

    state: Array
    input: Array
    reach: Array
    costs: Array

    @cached_property
    def point(self) -> Array:
        """The sizes of [x; u]."""
        return np.concatenate([self.state, self.input])


def natural_sizes(
    problem: Problem, state: Array | None = None, signals: Array | None = None
) -> Sizes:
    """Return the sizes about `state`, which a linear model needs only for weights on its terms.

    An input's size is its range. One with no range costs as much at its size as the others do
    together. A state's size is how far the inputs move it, or else what its weight suggests.
    """
    system = problem.system
    limits = problem.limits
    state = np.zeros(system.n_states) if state is None else state
    signals = np.zeros(system.n_signals) if signals is None else signals
    ranges = limits.max - limits.min
    bounded = np.isfinite(ranges)
    # Inputs that differ a little, so that they do not cancel.
    shares = np.linspace(0.6, 0.7, system.n_inputs)
    probe = np.where(bounded, limits.min, limits.safe) + shares * np.where(bounded, ranges, 0.0)
    jacobians = _probed(problem, state, probe, signals)
    reach = _reach(jacobians, problem.horizon)
    on_states, on_inputs = np.split(_weights(problem, state, probe, signals), [len(state)])
    unit_costs = on_states @ reach**2 + on_inputs
    cost = float(unit_costs[bounded] @ ranges[bounded] ** 2) or 1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        inputs = np.where(bounded, ranges, np.where(unit_costs > 0, np.sqrt(cost / unit_costs), 1))
        reached = np.linalg.norm(reach * inputs, axis=1)
        effects = problem.horizon * np.abs(jacobians[-1, :, : len(state)])
        by_effect = np.where(reached[:, None] > 0, reached[:, None] / effects, np.inf).min(axis=0)
        others = np.minimum(by_effect, np.sqrt(cost / on_states))
    states = np.where(reached > 0, reached, np.where(others < np.inf, others, 1.0))
    return Sizes(states, inputs, reach * inputs, unit_costs * inputs**2)


def _probed(problem: Problem, state: Array, acting: Array, signals: Array) -> Array:
    """Return the Jacobians of the first steps under one input, for as long as they are finite."""
    system = problem.system
    found = []
    states = state[None]
    for _ in range(1 if system.linear else PROBES):
        given = states, acting[None], signals[None], np.zeros(system.n_loads)
        states, jacobians = system.linearised(*given)
        if not is_tame(jacobians):
            break
        found.append(jacobians[0])
    return np.array(found or [np.zeros((len(state), len(state) + len(acting)))])


def _reach(jacobians: Array, horizon: int) -> Array:
    """Return √(N Σ (AᵏB)²), by entry, at whichever Jacobian gives the most.

    A is first divided by its growth, or an unstable state would dwarf all the others.
    """
    size = jacobians.shape[1]
    largest = np.zeros(jacobians[0, :, size:].shape)
    for jacobian in jacobians:
        A = jacobian[:, :size] / max(spectral_radius(jacobian[:, :size]), 1.0)
        response = jacobian[:, size:]
        squares = np.zeros(response.shape)
        for _ in range(max(horizon, size)):
            squares += response**2
            response = A @ response
        largest = np.maximum(largest, squares)
    return np.sqrt(horizon * largest)


def _weights(problem: Problem, state: Array, acting: Array, signals: Array) -> Array:
    """Return the diagonal of the cost's squares in [x; u]."""
    cost = problem.cost
    on_states = cost.Q.diagonal()
    if cost.Qf is not None:
        on_states = np.maximum(on_states, cost.Qf.diagonal() / problem.horizon)
    on_inputs = cost.R if cost.R_change is None else cost.R + cost.R_change
    weights = np.concatenate([on_states, on_inputs.diagonal()])
    if (objective := cost.objective) is None or not objective.names:
        return weights
    outputs = StageFunction(objective.parameters, objective.outputs)
    slopes = outputs.evaluated(state, acting, signals)[1]
    return weights + objective.weights @ np.nan_to_num(slopes, posinf=0, neginf=0) ** 2
