"""The `forecast` topic: a JointTrajectory whose joints are measured signals and bounds."""

import math
from functools import partial

from trajectory_msgs.msg import JointTrajectory

from drmpc_ros.config.goal_files import forecast_file
from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.intake.topic import Topic
from drmpc_ros.ros.messages.joint_trajectories import read_forecast

# The most that wait for the next step.
_KEPT = 100
# A stamp this many seconds from now, which is a year, is on another clock.
_OTHER_CLOCK = 365 * 86400.0


class Forecasts:
    """A forecast's times count from its stamp, or without one from the next step, as a file's do.

    The logic counts periods, which stand still while the node is inactive. So the forecasts in
    force are kept here by the clock, and `resume` hands them over again. `note` is a warning about
    the latest one's stamp.
    """

    def __init__(self, config: Config, logic: ControlLogic) -> None:
        self.note = ""
        self._logic = logic
        self._refuse = partial(logic.faults.note, "bad_forecast")
        self.topic = Topic("forecast", JointTrajectory, read_forecast, self._take, self._refuse)
        self._new: list[tuple[float, Array, dict[str, Array]]] = []
        self._resumed = False
        self._noted_until = math.inf
        self._in_force: dict[str, tuple[float, Array, Array]] = {}
        if (file := forecast_file(config)) is not None:
            self._new.append((0.0, file.times, dict(file.values)))

    def resume(self) -> None:
        self._resumed = True

    def advance(self, at: float) -> None:
        if self._resumed:
            self._resumed = False
            for name, (start, times, series) in list(self._in_force.items()):
                self._give(start, times, {name: series}, at)
        for stamp, times, values in self._new:
            self._give(self._start(stamp or at, times, at), times, values, at)
        self._new = []
        if at >= self._noted_until:
            self.note = ""

    def _start(self, stamp: float, times: Array, at: float) -> float:
        """Return the time from which a new forecast counts, and note what is odd about it."""
        problem = self._logic.goals.problem
        ahead = stamp - at
        horizon = problem.horizon * problem.period
        self.note = ""
        self._noted_until = math.inf
        if abs(ahead) > _OTHER_CLOCK:
            self.note = (
                f"the forecast's stamp is {stamp:.0f} s and the node's time {at:.0f} s, so it is "
                "taken as of its arrival: check use_sim_time"
            )
            return at
        if ahead > horizon or (ahead < -horizon and ahead + times.max(initial=0.0) < 0):
            side = "future" if ahead > 0 else "past"
            self._noted_until = stamp - horizon if ahead > 0 else math.inf
            self.note = (
                f"the forecast's stamp is {abs(ahead):.4g} s in the {side}, so none of it lies "
                "within the horizon: check its publisher's clock"
            )
        return stamp

    def _give(self, start: float, times: Array, values: dict[str, Array], at: float) -> None:
        try:
            self._logic.goals.set_forecast(times + (start - at), values)
        except InputError as error:
            self._refuse(str(error))
        else:
            self._in_force |= {name: (start, times, each) for name, each in values.items()}

    def _take(self, forecast: tuple[float, Array, dict[str, Array]]) -> None:
        self._new = [*self._new[1 - _KEPT :], forecast]
