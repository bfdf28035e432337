"""Our whole step on the quadrotor, beside a nominal MPC on each solver at its best."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from benchmark import turns
from benchmark.peers.nominal import Nominal, NominalLoop, Trace, build
from benchmark.peers.remote import RemoteLoop
from benchmark.problems import PENALTY, nominal
from benchmark.report import Options, Results, table
from drmpc_ros import load_config
from drmpc_ros.model.arrays import Array

Setups = dict[str, tuple[str, dict[str, Any]]]
OSQP = {"penalty": PENALTY, "condensed": True}
ACADOS = {"penalty": PENALTY, "qp_solver": "PARTIAL_CONDENSING_HPIPM"}
# The quickest found that solve every step, at a cost within 0.1% of the exact solution's.
BEST_OSQP = OSQP | {"eps_abs": 1e-2, "eps_rel": 1e-2, "check_termination": 5}
BEST_ACADOS = ACADOS | {
    "hpipm_mode": "SPEED_ABS",
    "qp_solver_cond_N": 10,
    "qp_solver_ric_alg": 0,
    "qp_tol": 1e-1,
}
TINYMPC = {"stiffness": 1.0, "rho": 10.0, "max_iter": 500, "abs_pri_tol": 1e-2, "abs_dua_tol": 1e-2}
PEERS: Setups = {
    "Nominal on OSQP, tolerance 0.01": ("osqp", BEST_OSQP),
    "Nominal on OSQP, default settings": ("osqp", OSQP),
    "Nominal on acados, tuned": ("acados", BEST_ACADOS),
    "Nominal on TinyMPC, hard bounds": ("tinympc", TINYMPC),
    "Nominal on DAQP, our own solver": ("daqp", {"penalty": PENALTY}),
}


def run(options: Options) -> Results:
    yield "quadrotor", compare(PEERS, options.size(6000, 300))


def compare(setups: Setups, steps: int) -> str:
    """Fly the tube and each set-up through the same gusts to the same waypoints."""
    config = load_config("quadrotor")
    problem, (references, gusts) = nominal(config.problem), turns.script(config, steps)
    ours = turns.Loop(config, gusts)
    loops: dict[str, Any] = {"drmpc_ros, `tube`": ours}
    posed, missing = {}, []
    with ExitStack() as stack:
        for name, (solver, given) in setups.items():
            settings = dict(given)
            own = posed[name] = replace(problem, horizon=settings.pop("horizon", problem.horizon))
            try:
                if solver in ("acados", "tinympc"):
                    loops[name] = RemoteLoop(solver, settings, own, references, gusts)
                    stack.callback(loops[name].close)
                else:
                    mpc = build(solver, own, settings)
                    loops[name] = NominalLoop(mpc, own, references, gusts)
            except ImportError as error:
                missing.append(f"{name} is left out: {error}.")
        turns.take_turns(loops.values(), steps)

    def row(name: str, trace: Trace) -> list[object]:
        return [
            *turns.times(trace),
            f"{turns.median(ours.trace) / turns.median(trace):.2f}",
            f"{turns.cost(trace, problem, references):,.1f}",
            turns.violations(trace, problem),
            f"{turns.excess(trace, problem)[:, :3].max():,.3f} m",
            trace.solved.count(False),
            _command_error(trace, posed[name], references) if name in posed else "",
        ]

    header = ["Controller", "Median step", "99th percentile", "Ours over it", "Cost"]
    header += ["Violations", "Furthest past the fence", "Unsolved", "Command error"]
    rows = [[name, *row(name, loop.trace)] for name, loop in loops.items()]
    note = f"Of our {steps:,} steps, {ours.certified} were certified."
    return "\n\n".join([table(header, rows), note, *missing])


def _command_error(trace: Trace, problem: Nominal, references: Array) -> str:
    """Return the median and the largest gap to the exact command, over the input's range."""
    exact, gaps = build("daqp", problem, {"penalty": PENALTY}), []
    for state, command, reference in zip(trace.states, trace.commands, references, strict=False):
        exact.set_reference(reference)
        best, solved = exact.step(np.array(state))
        if solved:
            gaps.append(np.max(abs(best - command) / (problem.input_max - problem.input_min)))
    return f"{np.median(gaps):.3%} / {max(gaps):.1%}"
