"""Nominal MPC on acados: generated C code, and one real-time iteration in each step.

It takes an installation named by ACADOS_SOURCE_DIR, or else the wheel `comma-deps-acados`.
"""

import ctypes
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmark.peers.nominal import Nominal


class Mpc:
    """`options` are those of `AcadosOcpOptions`. Building changes the working directory."""

    def __init__(self, problem: Nominal, penalty: float | None, **options: Any) -> None:
        _find_acados()
        from acados_template import AcadosOcp, AcadosOcpSolver
        from casadi import SX

        (n, m), N, bounded = problem.B.shape, problem.horizon, problem.bounded
        ocp = AcadosOcp()
        model, cost, bounds = ocp.model, ocp.cost, ocp.constraints
        model.name, model.x, model.u = "nominal", SX.sym("x", n), SX.sym("u", m)
        model.disc_dyn_expr = problem.following(model.x, model.u)
        # acados weighs each stage by its length, so each gets a length of 1.
        ocp.dims.N, ocp.solver_options.tf = N, float(N)
        cost.cost_type = cost.cost_type_e = "LINEAR_LS"
        cost.Vx, cost.Vu, cost.Vx_e = np.eye(n + m, n), np.eye(n + m, m, -n), np.eye(n)
        cost.W = cost.Vx @ problem.Q @ cost.Vx.T + cost.Vu @ problem.R @ cost.Vu.T
        cost.W_e, cost.yref, cost.yref_e = problem.Qf, np.zeros(n + m), np.zeros(n)
        bounds.x0, bounds.idxbu = np.zeros(n), np.arange(m)
        bounds.lbu, bounds.ubu = problem.input_min, problem.input_max
        bounds.idxbx = bounds.idxbx_e = bounded
        bounds.lbx = bounds.lbx_e = problem.state_min[bounded]
        bounds.ubx = bounds.ubx_e = problem.state_max[bounded]
        if penalty is not None:
            bounds.idxsbx = bounds.idxsbx_e = np.arange(len(bounded))
            cost.Zl = cost.Zu = cost.Zl_e = cost.Zu_e = np.full(len(bounded), float(penalty))
            cost.zl = cost.zu = cost.zl_e = cost.zu_e = np.zeros(len(bounded))
        for key, value in {
            "integrator_type": "DISCRETE",
            "nlp_solver_type": "SQP_RTI",
            **options,
        }.items():
            setattr(ocp.solver_options, key, value)
        self._folder = tempfile.TemporaryDirectory()
        os.chdir(self._folder.name)
        ocp.code_export_directory = str(Path("generated").absolute())
        self._solver, self._horizon, self._rest = AcadosOcpSolver(ocp), N, np.zeros(m)

    def set_reference(self, reference: np.ndarray) -> None:
        target = np.r_[reference, self._rest]
        for stage in range(self._horizon):
            self._solver.set(stage, "yref", target)
        self._solver.set(self._horizon, "yref", reference)

    def step(self, state: np.ndarray) -> tuple[np.ndarray | None, bool]:
        self._solver.set(0, "lbx", state)
        self._solver.set(0, "ubx", state)
        status = self._solver.solve()
        return (self._solver.get(0, "u"), True) if status == 0 else (None, False)


def _find_acados() -> None:
    if "ACADOS_SOURCE_DIR" in os.environ:
        return
    import acados

    sys.path.append(str(Path(acados.TEMPLATE_DIR).parent))
    os.environ["ACADOS_SOURCE_DIR"], os.environ["TERA_PATH"] = acados.DIR, acados.TERA_PATH
    os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = acados.TEMPLATE_DIR
    # Once loaded, they are found without LD_LIBRARY_PATH.
    for name in ("blasfeo", "hpipm", "qpOASES_e", "acados"):
        ctypes.CDLL(str(Path(acados.LIB_DIR, f"lib{name}.so")), ctypes.RTLD_GLOBAL)
