"""The one interface to both methods: from a state and an ambiguity set to a checked policy."""

from importlib import import_module
from typing import Any, Protocol

import numpy as np

from drmpc_ros.ambiguity.margins import Margins
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.plan import Solution
from drmpc_ros.planning.preview import Preview
from drmpc_ros.planning.target import Target


class BackOffs(Protocol):
    def margins(self, ambiguity: AmbiguitySet) -> Margins:
        """Return what this set calls for."""

    def under(self, ambiguity: AmbiguitySet) -> dict[str, float]:
        """Return the learned margins by name."""


class Planner:
    """`Planner(problem)` builds the planner of `problem.method`, once for all its solves.

    Raises SizeError or AssumptionError. A `portable` one can be pickled until its first solve, and
    its solver can neither hang nor panic, so it needs no process of its own.
    """

    back_offs: BackOffs
    portable = False

    def __new__(cls, problem: Problem | None = None) -> "Planner":
        if cls is Planner and problem is not None:
            # Imported late, so that the tube never waits for cvxpy.
            cls = _module(problem, "planner").PLANNER
        return super().__new__(cls)

    def __init__(self, problem: Problem) -> None:
        require_tractable(problem)
        self.problem, self.model = problem, Lifted(problem)
        self.target = Target(self.model)

    def solve(
        self,
        state: Array,
        ambiguity: AmbiguitySet,
        reference: Array | Preview | None = None,
        sent: Array | None = None,
        pins: Any = None,
        soft: bool = False,
        floors: dict[str, float] | None = None,
        uncertainty: Array | None = None,
    ) -> Solution:
        """Return the best policy from `state`, all in the user's units.

        `sent` holds the latest commands, newest first, and is `input.safe` by default. `pins`
        ties the policy to the one before it, as `Policy.hand_over` gives them. `soft` relaxes all
        but the input limits. `floors` are the guard's least margins. With a sensor, the estimate's
        error may exceed its steady bound by `uncertainty` times a vector of the unit ball.
        """
        if sent is None:
            sent = np.tile(self.problem.limits.safe, (self.model.memory, 1))
        if reference is None:
            reference = np.zeros(len(state))
        origin = self.model.lift(state, sent)
        return self._solve(origin, ambiguity, reference, pins, soft, floors or {}, uncertainty)

    def _solve(
        self,
        origin: Array,
        ambiguity: AmbiguitySet,
        reference: Array | Preview,
        pins: Any,
        soft: bool,
        floors: dict[str, float],
        uncertainty: Array | None,
    ) -> Solution:
        """Each method's own part of `solve`, from the lifted state."""
        raise NotImplementedError


def require_tractable(problem: Problem) -> None:
    """Raise a SizeError with the limit and the way out, if the program would be too large."""
    _module(problem, "size").require_tractable(problem)


def require_plausible(problem: Problem) -> None:
    """Raise an InputError for what can be known to fail without building anything slow."""
    require_tractable(problem)
    if problem.method == "sdp" and problem.terminal is not None:
        _module(problem, "terminal").given_terminal(Lifted(problem))
    if problem.method == "tube" and problem.gain is not None:
        _module(problem, "gain").given_gain(Lifted(problem))


def _module(problem: Problem, name: str) -> Any:
    return import_module(f"drmpc_ros.planning.{problem.method}.{name}")
