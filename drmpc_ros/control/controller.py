"""The controller as a library object: the control logic, with the solver in the same process."""

import math
from typing import Any

import numpy as np

from drmpc_ros.control.forwarding import attribute_at, method_of
from drmpc_ros.control.goals import Goals
from drmpc_ros.control.jobs import Answer
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.control.planners import Planners
from drmpc_ros.control.plans import Plans
from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array, vector
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Method, Solution


class Controller:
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
        self.lag = lag
        self.solver_seconds = 0.0
        self.planners = Planners()
        for error in self.planners.prepare({0: problem}).values():
            raise error
        self.logic = ControlLogic(problem, learner, reference, source)
        self._late: Answer | None = None

    def step(self, state: Any, disturbance: Any = None) -> Step:
        """Return this period's command for `state`, and learn the `disturbance` that led to it.

        With a sensor, `state` is its measurement. Pass None for one that did not arrive. Raises
        InputError on a wrong size, and on a NaN unless it comes from a sensor.
        """
        disturbance = _checked(disturbance, "disturbance", self.problem.system.n_disturbances)
        measurement, fault = self._read(state)
        self.logic.observe(measurement, disturbance, True, fault)  # Estimate, and learn.
        self._plan()
        step = self.logic.act()
        if self.revisions.refusal:
            step.warnings = tuple(self.warnings)
        return step

    def solve(self, state: Any) -> Solution:
        """Solve once from `state` with hard constraints, and change nothing."""
        state = vector(state, "state", self.problem.system.n_states, "state")
        return self.planner.plan(self.logic.request_from(state, self.problem.horizon))

    def stop(self, reason: str | None = None) -> Step | None:
        """Come to rest as quickly as the limits allow, and hold there. Keep calling `step`.

        With a `reason`, control ends instead, and the last step has `input.safe`.
        """
        if reason is not None:
            return self.deactivate(reason)
        self.come_to_rest()
        return None

    @property
    def planner(self) -> Method:
        """The planner of the problem in force."""
        return self.planners.built[self.revisions.number]

    @property
    def warnings(self) -> list[str]:
        """What is amiss, though steps may be certified. That includes a change that was refused."""
        found = self.logic.warnings
        return [*found, self.revisions.note] if self.revisions.refusal else found

    # What the controller is asked for, and what it senses.
    retune = method_of("logic.goals", Goals.retune)
    set_reference = method_of("logic.goals", Goals.set_reference)
    set_targets = method_of("logic.goals", Goals.set_targets)
    set_trajectory = method_of("logic.goals", Goals.set_trajectory)
    set_path = method_of("logic.goals", Goals.set_path)
    follow_path = method_of("logic.goals", Goals.follow_path)
    move_reference = method_of("logic.goals", Goals.move_reference)
    set_speed_limit = method_of("logic.goals", Goals.set_speed_limit)
    set_forecast = method_of("logic.goals", Goals.set_forecast)
    set_obstacles = method_of("logic.goals", Goals.set_obstacles)
    set_scan = method_of("logic.goals", Goals.set_scan)
    set_tracks = method_of("logic.goals", Goals.set_tracks)
    pause = method_of("logic.goals", Goals.pause)
    hold = method_of("logic.goals", Goals.hold)
    come_to_rest = method_of("logic.goals", Goals.come_to_rest)

    # The parts of a step, for a caller who runs the solver elsewhere.
    observe = method_of("logic", ControlLogic.observe)
    request = method_of("logic", ControlLogic.request)
    receive = method_of("logic", ControlLogic.receive)
    act = method_of("logic", ControlLogic.act)
    halt = method_of("logic", ControlLogic.halt)
    deactivate = method_of("logic", ControlLogic.deactivate)

    # What it knows.
    predicted_states = method_of("logic.plans", Plans.predicted_states)
    problem: Problem = attribute_at("logic.goals.revisions.in_force")
    estimate: Array | None = attribute_at("logic.estimate")
    reference: Array = attribute_at("logic.reference")
    learner = attribute_at("logic.learner")
    learning = attribute_at("logic.learning")
    source = attribute_at("logic.learning.source")
    faults = attribute_at("logic.faults")
    period = attribute_at("logic.period")
    commands = attribute_at("logic.commands")
    active = attribute_at("logic.plans.active")
    last_answer = attribute_at("logic.plans.last_answer")
    goals: Goals = attribute_at("logic.goals")
    revisions = attribute_at("logic.goals.revisions")
    references = attribute_at("logic.goals.references")
    forecast = attribute_at("logic.goals.forecast")
    surroundings = attribute_at("logic.goals.surroundings")

    def _read(self, state: Any) -> tuple[Array | None, str]:
        """Return the measurement, or else the fault of a sensor that has dropped out."""
        try:
            return _checked(state, "state", len(self.problem.measured_names)), ""
        except InputError:
            if not (fault := _dropout(self.problem, state)):
                raise
            self.faults.note("bad_state", fault)
            return None, fault

    def _plan(self) -> None:
        """Solve at once, and hold the answer back for as long as the `lag` says."""
        logic = self.logic
        if self._late is not None and logic.period.tick >= self._late.tick + self.lag:
            logic.receive(self._late)
            self._late = None
        if (job := logic.request(self.lag)) is None:
            return
        answer = self.planners.answer(job)
        self.solver_seconds += answer.solver_seconds
        if job.lead:
            self._late = answer
        else:
            logic.receive(answer)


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
        and value.dtype.kind == "f"
        and math.hypot(*value.tolist()) < 1e50
    ):
        return value.astype(float)
    return vector(value, key, size, "entry of the model")
