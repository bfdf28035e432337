"""What `drmpc check` says of a cost beyond Q and R, and of how equations are stepped."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from drmpc_ros.cli.output import Section, table
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array, counted
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.planner import default_iterations
from drmpc_ros.simulation.run import Run

if TYPE_CHECKING:  # Matrices do not wait for CasADi.
    from drmpc_ros.model.nonlinear.system import NonlinearSystem

_ADVICE = {
    "value": "Look for a division by 0, or for a root or logarithm outside its domain.",
    "derivative": "The slopes just beside that point stand in. If plans from there are poor, round "
    "the corner, as sqrt(v**2 + 1e-4) does for abs(v).",
}


def explain_cost(config: Config, run: Run, set_point: Array) -> Section:
    """List what each stage and the last state cost, and what came of it in the run."""
    cost = config.problem.cost
    objective = cost.objective
    texts = {} if objective is None else objective.texts
    targets = dict(zip(config.problem.system.state_names, set_point.tolist(), strict=True))
    if objective is not None:
        targets |= zip(objective.names, objective.targets.tolist(), strict=True)
    rows = [
        [name, f"{weight:g}", "open" if np.isnan(targets[name]) else f"{targets[name]:g}"]
        for name, weight in cost.weights.items()
    ]
    lines = ["Cost: economic." if "cost.stage" in texts else "Cost: weighted squares, by name."]
    if "cost.stage" in texts:
        lines[0] += " It has no target: a plan goes wherever the sum over the horizon is least."
        lines.append(f"  Each stage adds {texts['cost.stage']}")
    lines += table([["name", "weight", "target"], *rows]) if rows else []
    lines.append(f"  The last state costs {_terminal(config.problem)}")
    assert run.costs is not None
    late = float(run.costs[len(run.costs) // 2 :].mean())
    lines.append(f"  In the second half of a simulated run, a step cost {late:.5g} on average.")
    report = {
        "weights": dict(cost.weights),
        "targets": {name: targets[name] for name in cost.weights},
        "stage": texts.get("cost.stage"),
        "terminal": texts.get("cost.terminal"),
        "late_mean": late,
    }
    return {"cost": report}, lines


def explain_equations(config: Config, run: Run) -> tuple[Section, list[str]]:
    """Say how the equations were stepped in the run, and warn if they fail at the start."""
    problem = config.problem
    system = cast("NonlinearSystem", problem.system)
    signals = np.zeros((len(run.commands), 0)) if run.signals is None else run.signals
    iterations = problem.iterations or default_iterations(problem.period)
    report: dict[str, Any] = {"iterations": iterations}
    lines = [f"Solver: at most {counted(iterations, 'SQP iteration')} in a step, after the first."]
    if system.period is not None and system.linear is None:
        scheme = system.scheme(run.states[:-1], run.commands, signals)
        report |= {"integrator": scheme.integrator, "substeps": scheme.substeps}
        method = "Radau collocation" if scheme.integrator == "radau" else "Runge-Kutta"
        is_stiff = scheme.integrator == "radau" and system.integrator == "auto"
        lines.append(
            f"  A period took at most {counted(scheme.substeps, 'step')} of {method} in a "
            f"simulated run{', since the model is stiff' * is_stiff}."
        )
    if unknowns := system.scope.unknowns:
        lines.append(f"  Each evaluation of the model first solves for {', '.join(unknowns)}.")
    for indices in system.quaternions:
        names = ", ".join(system.state_names[index] for index in indices)
        lines.append(
            f"  The quaternion {names} keeps unit length, and either sign is one attitude."
        )
    for each in system.estimated:
        span = f"from {each.low:g} to {each.high:g}"
        lines.append(f"  {each.name} is estimated {span}, starting at {each.start:g}.")
    warnings = []
    if fault := system.singularity(run.states[0], problem.limits.safe, signals[0]):
        key, lacking = fault
        warnings.append(
            f"{key} has no {lacking} at plant.initial_state under input.safe. {_ADVICE[lacking]}"
        )
    return ({"solver": report}, lines), warnings


def _terminal(problem: Problem) -> str:
    objective = problem.cost.objective
    if objective is not None and objective.terminal is not None:
        return objective.texts["cost.terminal"]
    if problem.cost.Qf is not None:
        return "its distance from the set-point, under cost.Qf."
    if objective is not None and objective.economic:
        return "nothing, so a plan may spend its last steps on a short gain. Set cost.terminal."
    return "what is left to pay from there, for the linearised model."
