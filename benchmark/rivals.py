"""Other libraries' controllers, behind one interface.

`RIVALS[name](problem, noise_std)` builds a controller and returns its `step(state) -> command`.
`problem` is as for `LiteralSdp`, with half-space constraints and no input limit. `noise_std` is
the true deviation of each entry of a zero-mean Gaussian `w`; only the stochastic rival uses it.
Each rival takes the model, weights, horizon, constraints and disturbance ball. None takes the
problem's terminal set: do-mpc has none, and ampyc computes its own.

Building raises `ImportError` without the `benchmark` extra, and `ValueError` for a problem outside
that class. A step raises `RuntimeError` when the rival finds no solution. Nothing is printed.
"""

from collections.abc import Callable
from typing import Any

from benchmark import rivals_ampyc, rivals_do_mpc
from benchmark.rivals_problem import RivalProblem, Step


def _from_dict(
    build: Callable[[RivalProblem], Step],
) -> Callable[[dict[str, Any], float], Step]:
    return lambda problem, noise_std: build(RivalProblem.from_dict(problem, noise_std))


RIVALS: dict[str, Callable[[dict[str, Any], float], Step]] = {
    "do-mpc nominal": _from_dict(rivals_do_mpc.nominal),
    "do-mpc multi-stage": _from_dict(rivals_do_mpc.multi_stage),
    "ampyc tube": _from_dict(rivals_ampyc.tube),
    "ampyc stochastic": _from_dict(rivals_ampyc.stochastic),
}
