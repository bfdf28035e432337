"""The other set-ups of the quadrotor's peers: why each runs as it does."""

from benchmark.report import Options, Results
from benchmark.speed.quadrotor import ACADOS, BEST_ACADOS, BEST_OSQP, TINYMPC, Setups, compare

# At a looser tolerance this one rests outside the fence.
FULL = {"qp_solver": "FULL_CONDENSING_HPIPM", "qp_tol": 1e-2}
SETUPS: Setups = {
    "OSQP, tuned": ("osqp", BEST_OSQP),
    "OSQP, sparse": ("osqp", BEST_OSQP | {"condensed": False}),
    "OSQP, started cold": ("osqp", BEST_OSQP | {"warm_starting": False}),
    "OSQP, no test of the duality gap": ("osqp", BEST_OSQP | {"check_dualgap": False}),
    "OSQP, hard bounds": ("osqp", BEST_OSQP | {"penalty": None}),
    "OSQP, a horizon of 50": ("osqp", BEST_OSQP | {"horizon": 50}),
    "acados, tuned": ("acados", BEST_ACADOS),
    "acados, default settings": ("acados", ACADOS),
    "acados, condensed fully": ("acados", BEST_ACADOS | FULL),
    **{f"TinyMPC, `rho` {rho}": ("tinympc", TINYMPC | {"rho": rho}) for rho in (1, 10, 100)},
}


def run(options: Options) -> Results:
    yield "setups", compare(SETUPS, options.size(1200, 100))
