"""Size the tube's program before building it, and refuse one that would exhaust the machine."""

from dataclasses import dataclass

from drmpc_ros.model.errors import SizeError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.lifting import memory_of

MAX_VARIABLES = 1_500
MAX_ENTRIES = 30_000_000
MAX_STATES = 150


@dataclass(frozen=True)
class TubeSize:
    """`entries` counts those of the dense matrices that predict the horizon and its constraints."""

    variables: int
    entries: int


def estimate(problem: Problem, horizon: int | None = None) -> TubeSize:
    """Return the size of the problem's program, or the size it would have at `horizon`."""
    system = problem.system
    stages = (horizon or problem.horizon) + 1
    variables = stages * system.n_inputs
    rows = _states(problem) + len(problem.constraints) + 3 * system.n_inputs
    return TubeSize(variables, stages * rows * variables)


def require_tractable(problem: Problem) -> None:
    """Raise a SizeError with the limit and the way out, if the program would be too large."""
    if _states(problem) > MAX_STATES:
        raise SizeError(
            f"model.delay_steps is {problem.system.delay_steps}, which gives {_states(problem)} "
            f"states with the commands on their way, past the limit of {MAX_STATES}. "
            "Use a longer period."
        )
    size = estimate(problem)
    if _fits(size):
        return
    longest = max(N for N in range(1, problem.horizon) if _fits(estimate(problem, N)))
    what = f"about {size.entries:,} matrix entries, past the limit of {MAX_ENTRIES:,}"
    if size.variables > MAX_VARIABLES:
        what = f"{size.variables:,} variables, past the limit of {MAX_VARIABLES:,}"
    raise SizeError(
        f"horizon is {problem.horizon}, which gives {what}. Use a horizon of at most {longest}."
    )


def _states(problem: Problem) -> int:
    return problem.system.n_states + memory_of(problem) * problem.system.n_inputs


def _fits(size: TubeSize) -> bool:
    return size.variables <= MAX_VARIABLES and size.entries <= MAX_ENTRIES
