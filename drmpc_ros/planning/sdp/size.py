"""Estimate a program's size before building it, and refuse one that would exhaust the machine."""

from dataclasses import dataclass

from drmpc_ros.model.constraints import Quadratic
from drmpc_ros.model.errors import SizeError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.lifting import memory_of

MAX_COST_LMI = 80
MAX_ENTRIES = 2_000_000
MAX_LMIS = 1_000
_PER_ENTRY = 3e-6
_PER_LMI_ENTRY_SQUARED = 2e-7


@dataclass(frozen=True)
class SdpSize:
    """`entries` estimates the nonzeros of the solver's linear system, before factoring."""

    variables: int
    entries: int
    lmis: int
    cost_lmi: int


def estimate(problem: Problem, horizon: int | None = None) -> SdpSize:
    """Return the size of the problem's program, or the size it would have at `horizon`."""
    system = problem.system
    N = horizon or problem.horizon
    m = system.n_inputs
    nw = system.n_disturbances
    n = system.n_states + memory_of(problem) * m
    quadratics = sum(isinstance(each, Quadratic) for each in problem.constraints)
    blocks = N * (N - 1) // 2
    small_lmi = ((n + nw) * (n + nw + 1) // 2) ** 2 // 2
    rows = len(problem.constraints) - quadratics + 2 * m
    variables = (n + m) * (blocks * nw + N)
    entries = variables * (n + nw + rows // 2) + (N + quadratics * blocks) * small_lmi
    cost_lmi = N * (nw + m) + 1 if problem.cost.kind == "worst_case" else 0
    return SdpSize(variables, entries, N + 1 + quadratics * (blocks + 3 * N), cost_lmi)


def sdp_seconds(problem: Problem) -> float:
    """Return roughly what a solve takes on a laptop. Unlike a timing, it is the same every time."""
    size = estimate(problem)
    return _PER_ENTRY * size.entries + _PER_LMI_ENTRY_SQUARED * size.cost_lmi**4


def require_tractable(problem: Problem) -> None:
    """Raise a SizeError with the limit and the way out, if the program would be too large."""
    size = estimate(problem)
    if _fits(size):
        return
    shorter = range(problem.horizon, problem.system.delay_steps + 1, -1)
    longest = next((N for N in shorter if _fits(estimate(problem, N))), 0)
    way_out = f"a horizon of at most {longest}" if longest else "a smaller model"
    if size.cost_lmi > MAX_COST_LMI:
        raise SizeError(
            f"horizon is {problem.horizon}, which gives the worst_case cost an LMI of side "
            f"{size.cost_lmi}, past the limit of {MAX_COST_LMI}. "
            f"Set cost.kind to expected, or use {way_out}. Or set method: tube or adaptive."
        )
    quadratic = any(isinstance(each, Quadratic) for each in problem.constraints)
    other = ", or set method: adaptive" if quadratic else ", or set method: tube or adaptive"
    what = f"{size.lmis} LMIs, past the limit of {MAX_LMIS}"
    if size.entries > MAX_ENTRIES:
        what = f"about {size.entries:,} matrix entries, past the limit of {MAX_ENTRIES:,}"
    raise SizeError(f"horizon is {problem.horizon}, which gives {what}. Use {way_out}{other}.")


def _fits(size: SdpSize) -> bool:
    return size.cost_lmi <= MAX_COST_LMI and size.entries <= MAX_ENTRIES and size.lmis <= MAX_LMIS
