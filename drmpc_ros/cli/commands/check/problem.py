"""What `drmpc check` says of the problem: its sizes, its terminal set and its start."""

from dataclasses import asdict
from typing import TYPE_CHECKING, cast

import numpy as np

from drmpc_ros.cli.commands.check.reference import violated_by
from drmpc_ros.cli.commands.check.tube import explain_headroom
from drmpc_ros.cli.outcomes import no_plan, status_of
from drmpc_ros.cli.output import Section, named, table
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array, counted
from drmpc_ros.model.constraints import Quadratic
from drmpc_ros.model.nonlinear.expression import Expression
from drmpc_ros.model.system import LinearSystem
from drmpc_ros.navigation.base.look_ahead import DifferentialDrive
from drmpc_ros.planning.plan import Solution
from drmpc_ros.planning.sdp import size as sdp_size
from drmpc_ros.planning.tube import size as tube_size

if TYPE_CHECKING:  # The tube does not wait for cvxpy.
    from drmpc_ros.model.nonlinear.system import NonlinearSystem
    from drmpc_ros.planning.sdp.planner import SdpPlanner


def sizes(config: Config) -> Section:
    """Describe the dimensions of the model and of its program."""
    problem = config.problem
    system = config.problem.system
    size = {"variables": problem.horizon * system.n_inputs}
    if problem.method != "adaptive":
        size = asdict((sdp_size if problem.method == "sdp" else tube_size).estimate(problem))
    limits = problem.limits
    drive = config.drive
    counts = {
        "states": system.n_states,
        "inputs": system.n_inputs,
        "disturbances": system.n_disturbances,
        "constraints": len(problem.constraints),
        "horizon": problem.horizon,
        "delay_steps": system.delay_steps,
    }
    quadratic = sum(isinstance(each, Quadratic) for each in problem.constraints)
    delay = f", and {counted(system.delay_steps, 'step')} of delay" if system.delay_steps else ""
    rows = [
        [f"{name} ({unit})" if unit else name, *(f"{x:g}" if np.isfinite(x) else "-" for x in row)]
        for name, unit, *row in zip(
            system.input_names,
            config.input_units,
            *(limits.min, limits.max, limits.rate_max, limits.safe),
            strict=True,
        )
    ]
    equations = _as_read(config)
    base = f"{problem.drive.kind} drive, " if problem.drive else ""
    report = {"method": problem.method, "sizes": counts | size}
    return report | ({"equations": equations} if equations else {}), [
        f"Model: {base}{counted(system.n_states, 'state')}, {counted(system.n_inputs, 'input')}, "
        f"{counted(system.n_disturbances, 'disturbance channel')}{delay}.",
        f"  A plan looks {problem.horizon} steps of {problem.period:g} s ahead, with the "
        f"{'economic' if problem.cost.is_economic else problem.cost.kind} cost and "
        f"{counted(len(problem.constraints), 'state constraint')}"
        f"{f' ({quadratic} quadratic)' if quadratic else ''}. "
        f"With method: {problem.method}, it has about {size['variables']:,} variables.",
        *([f"  Measured signals: {', '.join(system.signal_names)}."] if system.n_signals else ()),
        *(["  As it was read:", *(f"    {line}" for line in equations)] if equations else ()),
        *(table([["input", "min", "max", "per second", "safe"], *rows]) if drive is None else ()),
        *(() if drive is None else [_drive(drive, config.top_speed)]),
    ]


def _as_read(config: Config) -> list[str]:
    """Return a line for each equation, term, parameter and constraint that was given as text."""
    problem = config.problem
    written = not (isinstance(problem.system, LinearSystem) or problem.drive)
    lines = cast("NonlinearSystem", problem.system).describe() if written else []
    expressions = (each for each in problem.constraints if isinstance(each, Expression))
    lines += [f"{each.name}: {each.text} <= 0" for each in expressions]
    return lines + [f"{each.name}: {each.text} <= 0, hard" for each in problem.input_constraints]


def _drive(drive: DifferentialDrive, speed: float) -> str:
    return (
        f"  It steers a point {drive.look_ahead:g} m ahead of the axle, and the constraints hold "
        f"for that point. The drive's limits let it go {speed:.3g} m/s in every direction."
    )


def terminal_set(config: Config, planner: "SdpPlanner") -> Section:
    """Describe the terminal set by the box around it, in the user's units."""
    model = planner.model
    terminal = planner.terminal
    system = config.problem.system
    anchor = terminal.anchor
    n = system.n_states
    scale = np.concatenate([model.scale, model.units.input])
    widths = anchor.size * np.linalg.norm(terminal.reach(np.diag(scale)), axis=1)
    centre = np.concatenate([anchor.state, anchor.input]) * scale
    # The past inputs that a delay or a rate limit adds are not the user's states.
    own = [*range(n), *range(model.n, len(scale))]
    names = (*system.state_names, *system.input_names)
    units = (*config.state_units, *config.input_units)
    report: dict[str, object] = {"half_widths": widths[:n], "input_half_widths": widths[model.n :]}
    if terminal.movable:
        report |= {"source": "computed", "headroom": terminal.headroom}
        spans = [f"+/- {widths[i]:.4g}" for i in own]
        lines = [
            "Terminal set: computed. Every plan ends in this ellipsoid, around a steady state that "
            "the plan chooses. At its smallest, it and its law span:"
        ]
        closing = explain_headroom(terminal.headroom)
    else:
        report |= {"source": "given", "centre": centre[:n]}
        spans = [f"{centre[i] - widths[i]:.4g} to {centre[i] + widths[i]:.4g}" for i in own]
        lines = [
            "Terminal set: given. It is invariant and inside the constraints, and its law respects "
            "the input limits. It and its law span:"
        ]
        closing = "  It stays there whatever the set-point. Leave out terminal to have one follow."
    rows = [[name, f"{span} {unit}"] for name, span, unit in zip(names, spans, units, strict=True)]
    return {"terminal": report}, [*lines, *table(rows), closing]


def start(config: Config, solution: Solution) -> Section:
    """Say whether there is a plan from the initial state, and what follows if there is none."""
    state = config.plant.initial_state
    names = config.problem.system.state_names
    status = status_of(solution)
    why = no_plan(config.problem, solution)
    verdict = {"optimal": "feasible", "failed": "not solved"}.get(status, status)
    lines = [f"Initial state: {verdict}, at {named(names, state, config.state_units)}."]
    if solution.doubt is not None:
        lines.append(f"  From there, {why}.")
    elif status == "failed":
        other = " set cost.kind to expected," * (config.problem.cost.kind == "worst_case")
        lines.append(
            f"  From there, {why}, though one may exist. To make the program easier,"
            f"{other} shorten the horizon or bring the weights closer together."
        )
    elif status != "optimal":
        beyond = f"It violates {broken}. " if (broken := _violated(config, state)) else ""
        lines.append(
            f"  {beyond}From there, {why}. The controller would start in "
            "recovery, with its input limits but no guarantee. Move plant.initial_state, lengthen "
            "the horizon or widen the input limits."
        )
    return {"status": status, "feasible": status == "optimal"}, lines


def _violated(config: Config, state: Array) -> str:
    return " and ".join(violated_by(config.problem, state))
