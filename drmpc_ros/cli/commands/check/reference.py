"""What `drmpc check` says of the reference: whether it can be reached, and how soon."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.cli.commands.check import approach
from drmpc_ros.cli.output import Section, named
from drmpc_ros.cli.units import duration, without_rounding
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array, counted
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.bounded import BoundedPlanner
from drmpc_ros.planning.lifting import Row
from drmpc_ros.references.trajectory import Trajectory
from drmpc_ros.simulation.route import length, route

# The SDP is slow if it takes this many times as long as the tube.
SLOWER = 3
_SET_POINTS = "reference.state", "reference.values."


def set_point_of(config: Config) -> Array:
    """Return `reference.state`, or else the first of `plant.references`, or the state held."""
    start = config.plant.initial_state
    wanted = config.reference
    listed = config.plant.references
    if listed is not None and not any(key.startswith(_SET_POINTS) for key in config.values):
        wanted = listed[0]
    elif listed is None and config.reference_hold:
        wanted = start
    return config.problem.system.aligned(wanted, start)


def weighted(config: Config, state: Array) -> str:
    """Return in words the entries of a state that cost.Q cares about, and that are not NaN."""
    problem = config.problem
    values = np.where(problem.cost.Q.diagonal() > 0, without_rounding(problem, state), np.nan)
    return named(problem.system.state_names, values, config.state_units) or "any state"


def violated_by(problem: Problem, state: Array) -> list[str]:
    """Return the names of the constraints on the state alone that it violates."""
    fixed = [each for each in problem.constraints if not (each.has_inputs or each.has_signals)]
    return [each.name for each in fixed if each.excess(state) > 0]


def beyond_constraints(problem: Problem, wanted: Array) -> list[str]:
    """Return a line that names the constraints that the set-point violates, if any."""
    names = " and ".join(violated_by(problem, wanted))
    return [f"  The set-point violates {names}, so the state will stop short of it."] * bool(names)


def explain_route(config: Config) -> Section | None:
    """Describe the reference, unless it is a set-point that is known now."""
    points, is_path = route(config)
    if points is not None and is_path and config.problem.drive is not None:
        report = {"points": len(points.states), "length": length(points.states)}
        return {"path": report}, [
            f"Path: {counted(len(points.states), 'pose')} over {report['length']:.3g} m. "
            "`drmpc simulate` shows how closely it is followed."
        ]
    if points is not None:
        return _explain_trajectory(config, points)
    if config.reference_hold and config.plant.references is None:
        return {}, ["Set-point: the first measured state, until a reference comes."]
    return None


def _explain_trajectory(config: Config, trajectory: Trajectory) -> Section:
    """Describe a trajectory, and name the half-spaces on its own states that it crosses."""
    given = trajectory.given
    times = trajectory.times
    names = np.array(config.problem.system.state_names)[given].tolist()
    names += trajectory.targets
    crossed = [
        each.name
        for each in config.problem.constraints
        if isinstance(each, HalfSpace)
        and not each.a[~given].any()
        and (trajectory.states[:, each.a != 0] @ each.a[each.a != 0] > each.b).any()
    ]
    lines = [
        f"Trajectory: {counted(len(times), 'point')} for {', '.join(names)}, ending after "
        f"{duration(max(times[-1], 0))}. `drmpc simulate` shows how closely it is followed."
    ]
    if crossed:
        lines.append(f"  It crosses {' and '.join(crossed)}, and there the constraint comes first.")
    report = {"points": len(times), "seconds": times[-1], "states": names, "crosses": crossed}
    return {"trajectory": report}, lines


def explain_set_point(
    config: Config,
    planner: BoundedPlanner,
    ambiguity: AmbiguitySet,
    tube: Callable[[], BoundedPlanner | None],
) -> tuple[Section, list[str]]:
    """Say where the state will rest and when, and warn if that is far off or late."""
    problem = config.problem
    model = planner.model
    start = config.plant.initial_state
    wanted = set_point_of(config)
    shown = partial(weighted, config)
    warnings = []
    lines = [f"Set-point: {shown(wanted)}.", *beyond_constraints(problem, wanted)]
    report: dict[str, Any] = {"state": wanted, "rests_at": None, "arrival_seconds": None}
    free, rest, binding = approach.resting_point(planner, ambiguity, wanted)
    steady, resting = ((each[: model.n] * model.scale)[: len(start)] for each in (free, rest))
    fixed = problem.method == "sdp" and problem.terminal is not None and not model.memory
    quadratics = [each for each in problem.constraints if not isinstance(each, HalfSpace)]
    if fixed or any(each.excess(resting) > 0 for each in quadratics):
        return ({"set_point": report}, lines), []

    report["rests_at"] = resting
    if approach.distance(model, free, model.lift(wanted, np.zeros((model.memory, model.m)))) > 1:
        warnings.append(
            f"The set-point is out of reach: no input holds the model there. The nearest steady "
            f"state is {shown(steady)}. Ask for that, or give cost.Q a 0 for each state that may "
            "settle where it must."
        )
    limits = [row for row in binding if row in model.limits]
    if limits and approach.distance(model, free, rest) > 0.1:
        warnings.append(
            f"The set-point is out of reach: within {_keys(limits)}, and the margins, the state "
            f"can rest no nearer than {shown(resting)}. Widen that limit, or move the set-point."
        )
    elif approach.distance(model, free, rest) > 1e-6:
        moved = np.where(without_rounding(problem, resting - wanted) != 0, resting, np.nan)
        lines.append(f"  With the present margins, it rests near {shown(moved)}.")
    report["arrival_seconds"], pace, slow = _pace(planner, ambiguity, start, wanted, tube)
    return ({"set_point": report}, lines + pace), warnings + slow


def _pace(
    planner: BoundedPlanner,
    ambiguity: AmbiguitySet,
    start: Array,
    wanted: Array,
    tube: Callable[[], BoundedPlanner | None],
) -> tuple[float | None, list[str], list[str]]:
    """Return the seconds to arrive if it did, the lines that say so, and warnings."""
    problem = planner.problem
    steps = approach.affordable_steps(planner)
    if steps < problem.horizon:
        return None, ["  Solves are too slow to rehearse the way there: use `drmpc simulate`."], []
    ours = approach.rehearse(planner, ambiguity, start, wanted, steps)
    if ours is None or not ours.steps:
        return None if ours is None else 0.0, [], []
    time = duration(ours.steps * problem.period)
    arrived = ours.arrival == ours.steps
    progress = f"covers {ours.covered:.0%} of the way in {time}"
    held = f", held back by {_keys(ours.binding)}" if ours.binding else ""
    lines = [f"  From the initial state, it {progress}{held}."]
    advice = ""
    other = tube() if ours.arrival > SLOWER * problem.horizon else None
    theirs = other and approach.rehearse(other, ambiguity, start, wanted, ours.steps)
    if theirs and 0 < theirs.arrival == theirs.steps < ours.arrival / SLOWER:
        advice = (
            "Each plan of the SDP must end near a steady state. Lengthen the horizon, or set "
            f"method: tube, which arrives in {duration(theirs.steps * problem.period)}."
        )
    elif not arrived and ours.steps == approach.MAX_STEPS and not ours.binding:
        advice = "No limit holds it back. Raise cost.Q against cost.R, or lengthen the horizon."
    elif not arrived and ours.steps == approach.MAX_STEPS and ours.covered < approach.ARRIVED:
        advice = f"Widen {_keys(ours.binding)}, if the plant allows it."
    warnings = [f"The set-point will be slow: the state {progress}. {advice}"] if advice else []
    return ours.steps * problem.period if arrived else None, lines, warnings


def _keys(rows: list[Row]) -> str:
    return " and ".join(dict.fromkeys(row.key for row in rows))
