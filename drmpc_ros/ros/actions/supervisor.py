"""One goal at a time, of either action. Unless it succeeds or is replaced, the robot stops."""

import numpy as np

from drmpc_ros.control.step import Step
from drmpc_ros.ros.actions.goal import ActionGoal, GoalError, GoalLoop, GoalOutcome, GoalResult


class Supervisor:
    """Goals are taken only while it is `active`.

    With `follow_path.silent` it stops the loop between goals, and is then `resting`. Nav2's
    recoveries and a joystick drive the base through the same topic.
    """

    def __init__(self, loop: GoalLoop) -> None:
        self._loop = loop
        self._references = loop.references
        self.goal: ActionGoal | None = None
        self.active = self.resting = False
        # That of the reference that was last set from here.
        self._serial = self._references.serial

    def activate(self) -> None:
        self.active = True
        if self._loop.config.actions.silent:
            self._rest()

    def deactivate(self) -> None:
        if self.goal is not None:
            self._halt(
                GoalResult(GoalOutcome.ABORTED, self.goal.failed, "The controller was deactivated.")
            )
        self.active = self.resting = False

    def begin(self, goal: ActionGoal) -> None:
        """Let `goal` take over. If it is a bad one, it ends at once, and so does the one before."""
        previous = self.goal
        self.goal = goal
        self._wake()
        if previous is not None:
            previous.client.finish(
                GoalResult(GoalOutcome.ABORTED, previous.replaced, "A goal took over.")
            )
        elif self._loop.logic.goals.references.arrived:
            # A path that is sent again would keep its progress, and count as finished.
            self._references.stop()
        try:
            goal.start(previous)
        except Exception as error:
            self._fail(goal, error)
        self._serial = self._references.serial

    def cancel(self) -> None:
        self._halt(GoalResult(GoalOutcome.CANCELED))

    def on_step(self, step: Step) -> None:
        goal = self.goal
        ours = self._references.serial == self._serial
        if goal is None:
            is_over = self.active and not self.resting and (ours or step.arrived)
            if is_over and self._loop.config.actions.silent and self._can_fall_silent(step):
                self._rest()
        elif not ours:
            self._end(
                GoalResult(GoalOutcome.ABORTED, goal.replaced, "Another reference took over.")
            )
        else:
            try:
                if goal.is_reached(step):
                    self._end(GoalResult(GoalOutcome.SUCCEEDED))
            except Exception as error:
                self._fail(goal, error)

    def poll(self) -> None:
        """End a rest if a reference has come by another way than a goal."""
        if self._references.serial != self._serial:
            self._wake()

    def _fail(self, goal: ActionGoal, error: Exception) -> None:
        if isinstance(error, GoalError):
            self._halt(GoalResult(GoalOutcome.ABORTED, error.code, str(error)))
        else:
            self._halt(GoalResult(GoalOutcome.ABORTED, goal.failed, f"The goal failed: {error!r}"))
            raise error

    def _halt(self, result: GoalResult) -> None:
        self._references.stop()
        self._serial = self._references.serial
        self._end(result)

    def _end(self, result: GoalResult) -> None:
        goal = self.goal
        self.goal = None
        if goal is not None:
            goal.client.finish(result)

    def _can_fall_silent(self, step: Step) -> bool:
        """Whether `input.safe` can follow this command within the rate limits."""
        problem = self._loop.logic.problem
        if step.command is None:
            return True
        reached = problem.limits.clip(problem.limits.safe, step.command, problem.period)
        # A car at rest may keep its steering angle.
        inputs = 1 if problem.drive is not None and problem.drive.is_car else None
        return np.allclose(reached[:inputs], problem.limits.safe[:inputs])

    def _rest(self) -> None:
        self._references.stop()
        self._serial = self._references.serial
        self.resting = True
        self._loop.stop("it waits for a goal")

    def _wake(self) -> None:
        if self.resting:
            self.resting = False
            self._loop.start()
