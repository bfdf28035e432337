"""The `forecast` topic: a JointTrajectory whose joints are measured signals and bounds."""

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


class Forecasts:
    """A forecast's times count from its stamp, or without one from the next step, as a file's do.

    The logic counts periods, which stand still while the node is inactive. So the forecasts in
    force are kept here by the clock, and `resume` hands them over again.
    """

    def __init__(self, config: Config, logic: ControlLogic) -> None:
        self._logic, self._refuse = logic, partial(logic.faults.note, "bad_forecast")
        self.topic = Topic("forecast", JointTrajectory, read_forecast, self._take, self._refuse)
        self._new: list[tuple[float, Array, dict[str, Array]]] = []
        self._in_force: dict[str, tuple[float, Array, Array]] = {}
        if (file := forecast_file(config)) is not None:
            self._new.append((0.0, file.times, dict(file.values)))

    def resume(self) -> None:
        kept = self._in_force.items()
        self._new[:0] = [(stamp, times, {name: values}) for name, (stamp, times, values) in kept]

    def advance(self, at: float) -> None:
        new, self._new = self._new, []
        for stamp, times, values in new:
            start = stamp or at
            try:
                self._logic.goals.set_forecast(times + (start - at), values)
            except InputError as error:
                self._refuse(str(error))
            else:
                self._in_force |= {name: (start, times, each) for name, each in values.items()}

    def _take(self, forecast: tuple[float, Array, dict[str, Array]]) -> None:
        self._new = [*self._new[1 - _KEPT :], forecast]
