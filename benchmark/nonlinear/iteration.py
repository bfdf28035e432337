"""Our whole step on the nonlinear quadrotor, beside do-mpc's and acados's real-time iteration."""

import os
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

from benchmark import turns
from benchmark.nonlinear import problems
from benchmark.peers.nominal import NominalLoop, build
from benchmark.peers.remote import RemoteLoop
from benchmark.problems import plant
from benchmark.report import Options, Results, table
from benchmark.speed.quadrotor import ACADOS, BEST_ACADOS
from drmpc_ros.model.nonlinear.integration import Stepper

PEERS = {
    "acados, default settings": ("acados", ACADOS),
    "acados, tuned": ("acados", BEST_ACADOS),
    "do-mpc": ("do_mpc", {}),
}


def run(options: Options) -> Results:
    yield "iteration", compare(options.size(900, 50))


def compare(steps: int) -> str:
    """Fly each through the same gusts to the same waypoints."""
    script = turns.script(plant("nonlinear_quadrotor"), steps)
    loops: dict[str, Any] = {}
    missing = []
    for name, compiler in (("drmpc_ros", {}), ("drmpc_ros, with no compiler", {"CC": "false"})):
        # Or the second would get the compiled derivatives of the first.
        Stepper.of.cache_clear()
        with patch.dict(os.environ, compiler):
            ours, problem = problems.quadrotor()
            loops[name] = NominalLoop(problems.Ours(ours), problem, *script)
    with ExitStack() as stack:
        for name, (solver, settings) in PEERS.items():
            try:
                if solver == "acados":
                    loops[name] = RemoteLoop(solver, settings, problem, *script)
                    stack.callback(loops[name].close)
                else:
                    loops[name] = NominalLoop(build(solver, problem, settings), problem, *script)
            except ImportError as error:
                missing.append(f"{name} is left out: {error}.")
        turns.take_turns(loops.values(), steps)
    ours = turns.median(loops["drmpc_ros"].trace)
    rows = [
        [
            name,
            *turns.times(loop.trace),
            f"{ours / turns.median(loop.trace):.3g}",
            f"{turns.cost(loop.trace, problem, script[0]):,.1f}",
            turns.violations(loop.trace, problem),
            loop.trace.solved.count(False),
        ]
        for name, loop in loops.items()
    ]
    header = ["Controller", "Median step", "99th percentile", "Ours over it", "Cost", "Violations"]
    return "\n\n".join([table([*header, "Unsolved or not certified"], rows), *missing])
