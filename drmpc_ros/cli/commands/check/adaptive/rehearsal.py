"""A short run on the simulated plant, and what it shows of the way to the set-point."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.cli.commands.check.approach import ARRIVED, MAX_STEPS
from drmpc_ros.cli.commands.check.reference import beyond_constraints, weighted
from drmpc_ros.cli.output import Section
from drmpc_ros.cli.units import duration
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array, square_root
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.simulation.closed_loop import closed_loop, make_controller
from drmpc_ros.simulation.cost import difference
from drmpc_ros.simulation.plant import make_plant
from drmpc_ros.simulation.run import Run

# The steps are counted from the program's size and not timed, since a file's warnings should not
# depend on the machine's load. This is the steps times the square of the variables.
_WORK, _FEWEST, _NONLINEAR = 1e7, 20, 300
_DOUBTFUL = 0.1
# A steady drift moves the mean by 1.7 deviations from one half of a span to the other, and noise
# by much less.
_DRIFTING = 1.2


def rehearse(config: Config, learner: ErrorLearner, wanted: Array) -> tuple[str, Run, list[str]]:
    """Return where the noise came from, a run toward `wanted`, and warnings about it."""
    problem = config.problem
    plant = config.plant
    learning = config.learning
    noisy = plant.noise_std.any() or plant.sensor_noise.any() or plant.signals_file or plant.world
    basis = "plant.noise.file" if plant.noise_file else "plant.noise" if noisy else "constant"
    if basis == "constant" and learning.samples_file:
        basis = "samples"
        columns = learning.samples_columns
        plant = replace(plant, noise_file=learning.samples_file, noise_columns=columns)
    hold = config.reference_hold and plant.references is None
    steady = replace(plant, references=None)
    config = replace(config, plant=steady, reference=wanted, reference_hold=hold)
    controller = make_controller(config, 0, copy.deepcopy(learner))
    machine = make_plant(config)
    try:
        run = closed_loop(controller, machine, _affordable_steps(problem))
    except InputError:
        # The state overflowed. The first half of the way there is still worth a report.
        controller = make_controller(config, 0, copy.deepcopy(learner))
        steps = machine.steps // 2
        run = closed_loop(controller, make_plant(config), max(steps, 1))
        return basis, run, [f"In a simulated run, the plant diverged after {machine.steps} steps."]
    reasons = [reason for reason in run.reasons if reason]
    if len(reasons) <= _DOUBTFUL * len(run.reasons):
        return basis, run, []
    usual = max(dict.fromkeys(reasons), key=reasons.count)
    warning = (
        f"In a simulated run, {len(reasons) / len(run.reasons):.0%} of the steps were not "
        f"certified, most often because {usual}. `drmpc simulate --plot FILE` shows more."
    )
    return basis, run, [warning]


def explain_approach(config: Config, run: Run, wanted: Array) -> tuple[Section, list[str]]:
    """Say where the run came to rest and when, and warn if that is far from the set-point."""
    problem = config.problem
    part = max(len(run.modes) // 6, 1)
    lines = [f"Set-point: {weighted(config, wanted)}.", *beyond_constraints(problem, wanted)]
    report: dict[str, Any] = {"state": wanted, "rests_at": None, "arrival_seconds": None}
    section = {"set_point": report}, lines
    if config.forecast_file or problem.system.n_signals:
        return section, []  # Under a forecast, nothing rests.
    errors = difference(problem.system, run.states, wanted)
    weight = square_root(problem.cost.Q)
    earlier = errors[-2 * part : -part]
    last = errors[-part:]
    offset = last.mean(axis=0)
    noise = errors[-2 * part :].std(axis=0) + 1e-9
    way, left, drift, scatter = (
        float(np.linalg.norm(weight @ each))
        for each in (errors[0], offset, offset - earlier.mean(axis=0), noise)
    )
    moving = drift > max(1e-3 * way, _DRIFTING * scatter)
    near = max(ARRIVED * way, 0.0 if moving else 3 * scatter)
    if moving and left > near:
        time = duration(len(run.modes) * problem.period)
        progress = f"covers {1 - left / max(way, 1e-9):.0%} of the way in {time}"
        lines.append(f"  From the initial state, it {progress}, and is still moving.")
        return section, []
    steps = np.argmax(np.linalg.norm((errors - offset) @ weight.T, axis=1) <= near)
    report["rests_at"] = wanted + offset
    report["arrival_seconds"] = steps * problem.period
    shown = weighted(config, np.where(np.abs(offset) > 3 * noise, wanted + offset, np.nan))
    if left > max(3 * scatter, 1e-3 * way) and not moving:
        lines.append(f"  In a simulated run, it rests near {shown}.")
    if steps:
        lines.append(f"  From the initial state, it takes {duration(steps * problem.period)}.")
    # A run that has lost control has its own warning, and says nothing of what can be reached.
    if left <= near or run.modes[-1] == "safe" or _at_a_constraint(run, wanted + offset):
        return section, []
    limits = _saturated(problem, run.commands[-part:])
    advice = f"Widen {limits}" if limits else "Lengthen the horizon, or ask for a steady state"
    return section, [f"The set-point is out of reach: the state rests at {shown}. {advice}."]


def _affordable_steps(problem: Problem) -> int:
    most = MAX_STEPS if problem.system.linear and not problem.drive else _NONLINEAR
    return int(np.clip(_WORK / (problem.horizon * problem.system.n_inputs) ** 2, _FEWEST, most))


def _at_a_constraint(run: Run, state: Array) -> bool:
    """Whether `state` is about as near to a constraint as its margin lets it be."""
    for each in run.problem.constraints:
        held = run.commands[-1]
        slope = 1.0 if isinstance(each, HalfSpace) else np.linalg.norm(each.gradient(state, held))
        margin = slope * run.back_offs.get(each.name, np.zeros(1))[-1]
        spread = np.ptp(np.nan_to_num(run.excess(each)))
        if -each.excess(state, held) < 2 * margin + 1e-3 * spread:
            return True
    spans = (run.excess(each) for each in run.problem.input_constraints)
    return any(excess[-1] > -1e-3 * np.ptp(excess) for excess in spans)


def _saturated(problem: Problem, commands: Array) -> str:
    """Return the keys of the limits that an input sits at in most of the steps."""
    limits = {"input.min": problem.limits.min, "input.max": problem.limits.max}
    at = {key: np.isclose(commands, limit).mean(axis=0).max() for key, limit in limits.items()}
    return " and ".join(key for key, share in at.items() if share > 0.5)
