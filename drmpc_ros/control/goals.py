"""What the controller is asked for: the problem, the reference, and what lies ahead."""

from collections.abc import Mapping
from typing import Any

from drmpc_ros.control.revisions import Revisions
from drmpc_ros.model.arrays import Array, vector
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.forecast import Forecast
from drmpc_ros.references.reference import Reference
from drmpc_ros.references.trajectory import Trajectory


class Goals:
    """Each method takes effect at the next step. One that raises InputError changes nothing."""

    def __init__(self, problem: Problem, reference: Any) -> None:
        self.revisions, self.forecast = Revisions(problem), Forecast(problem)
        self.references = Reference(problem, self._as_state(reference))

    @property
    def problem(self) -> Problem:
        """The problem in force."""
        return self.revisions.in_force

    def retune(self, problem: Problem) -> None:
        """Change the problem, as docs/tuning.md describes."""
        self.revisions.check(problem)
        self.revisions.propose(problem)

    def set_reference(self, reference: Any) -> None:
        """Set the state to track, and end any trajectory. No value can make a solve infeasible."""
        self.references.set(self._as_state(reference))

    def set_trajectory(self, times: Any, states: Any, as_path: bool = False) -> None:
        """Track `states`, a row for each of `times`, in seconds from the next step.

        NaN leaves a state open. With `as_path` the times give only the pace: the path is joined
        where it is nearest, and waits for the plant.
        """
        self.references.follow(Trajectory.create(self.problem.system, times, states), as_path)

    def set_forecast(self, times: Any, values: Mapping[str, Any]) -> None:
        """Give by name a value for each of `times`, in seconds from the next step.

        A name is a measured signal, a half-space for its b, or STATE_min or STATE_max for the bound
        itself. Names that are left out keep their forecast.
        """
        self.forecast.set(next(iter(self.revisions.to_try.values())), times, values)

    def hold(self) -> None:
        """Track the next measured state, unless a reference comes first."""
        self.references.hold()

    def come_to_rest(self) -> None:
        """End any reference, and hold."""
        self.references.set(self.references.set_point)
        self.references.hold()

    def _as_state(self, reference: Any) -> Array:
        return vector(reference, "reference", self.problem.system.n_states, "state")
