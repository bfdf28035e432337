"""The controller as a library object: the control logic, with the solver in the same process."""

import math
from typing import Any

import numpy as np

from drmpc_ros.control.jobs import Answer
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.control.planners import Planners
from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array, vector
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Method, Solution


class Controller(ControlLogic):
    """Call `step` once per period, and apply the command that it returns.

    With a `lag`, every solve but the first is treated as if it took that many periods.
    `solver_seconds` adds up the time spent inside the solver.
    Raises AssumptionError or SizeError if the problem cannot be controlled as it stands.
    """

    def __init__(
        self,
        problem: Problem,
        learner: Any = None,
        reference: Any = 0.0,
        source: str = "topic",
        lag: int = 0,
    ) -> None:
        if lag < 0:
            raise InputError(f"lag is {lag}, but should be 0 or more periods.")
        self.lag, self.planners, self.solver_seconds = lag, Planners(), 0.0
        for error in self.planners.prepare({0: problem}).values():
            raise error
        super().__init__(problem, learner, reference, source)
        self._late: tuple[int, Answer] | None = None

    @property
    def planner(self) -> Method:
        """The planner of the problem in force."""
        return self.planners.built[self.revisions.number]

    @property
    def warnings(self) -> list[str]:
        """What is amiss, though steps may be certified. That includes a change that was refused."""
        found = super().warnings
        return [*found, self.revisions.note] if self.revisions.refusal else found

    def step(self, state: Any, disturbance: Any = None) -> Step:
        """Return this period's command for `state`, and learn the `disturbance` that led to it.

        With a sensor, `state` is its measurement. Pass None for one that did not arrive. Raises
        InputError on a wrong size, and on a NaN unless it comes from a sensor.
        """
        problem, fault = self.problem, ""
        if disturbance is not None:
            disturbance = _checked(disturbance, "disturbance", problem.system.n_disturbances)
        try:
            state = _checked(state, "state", len(problem.measured_names))
        except InputError:
            if not (fault := _dropout(problem, state)):
                raise
            self.faults.note("bad_state", fault)
            state = None
        self.observe(state, disturbance, True, fault)
        if self._late is not None and self.period.tick >= self._late[0]:
            self.receive(self._late[1])
            self._late = None
        job = self.request(self.lag)
        if job is not None:
            answer = self.planners.answer(job)
            self.solver_seconds += answer.solver_seconds
            if not job.lead:
                self.receive(answer)
            else:
                self._late = job.tick + self.lag, answer
        return self.act()

    def solve(self, state: Any) -> Solution:
        """Solve once from `state` with hard constraints, and change nothing."""
        state = vector(state, "state", self.problem.system.n_states, "state")
        return self.planner.plan(self._request_from(state, self.problem.horizon))

    def stop(self, reason: str | None = None) -> Step | None:
        """Come to rest as quickly as the limits allow, and hold there. Keep calling `step`.

        With a `reason`, control ends instead, and the last step has `input.safe`.
        """
        if reason is not None:
            return self.deactivate(reason)
        self.come_to_rest()
        return None


def _dropout(problem: Problem, measurement: Any) -> str:
    """Return the fault of a sensor's measurement that has the right size, but is not finite."""
    try:
        values = np.array(measurement, dtype=float).reshape(len(problem.measured_names))
    except (TypeError, ValueError):
        return ""
    bad = ~(np.abs(values) < 1e50)
    if problem.sensor is None or not bad.any():
        return ""
    return (
        f"the measurement of {problem.measured_names[bad.argmax()]} is {values[bad][0]}, not finite"
    )


def _checked(value: Any, key: str, size: int) -> Array | None:
    if value is None:
        return None
    # The usual case needs none of the general parsing.
    if (
        isinstance(value, np.ndarray)
        and value.shape == (size,)
        and math.hypot(*value.tolist()) < 1e50
    ):
        return value.astype(float)
    return vector(value, key, size, "entry of the model")
