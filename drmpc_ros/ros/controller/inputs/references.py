"""Give the control logic its references, in the model's frame, and keep them in their own."""

from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.serialization import serialize_message

from drmpc_ros.config.building.topics import trajectory_fields
from drmpc_ros.config.messages.trajectory_fields import JOINT_TRAJECTORY, PATH
from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.navigation.following.orientations import as_meant
from drmpc_ros.references.trajectory import Trajectory
from drmpc_ros.ros.controller.inputs.link_goals import link_targets
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.messages.frames import frame_of
from drmpc_ros.ros.messages.joint_trajectories import (
    JOINTS_KEY,
    joint_arrays,
    joint_fields,
    joint_motion,
)
from drmpc_ros.ros.messages.message_map import MessageMap
from drmpc_ros.ros.messages.paths import PATH_KEY, path_frame, path_states
from drmpc_ros.ros.messages.serialized import SerializedPoints, read_points


class References:
    """A method that raises InputError leaves the reference as it was.

    `serial` rises with each new one, and `lost` says why its frame cannot be placed, while that is
    so. `joints` has by state the array and the joint that it follows in a JointTrajectory.
    `measurement` is the latest, and `next_step` gives the time of the next step, if one will come.
    """

    def __init__(
        self,
        config: Config,
        reader: MessageMap,
        locator: Locator,
        logic: ControlLogic,
        next_step: Callable[[], float | None],
    ) -> None:
        self.config = config
        self._reader = reader
        self._locator = locator
        self._logic = logic
        self._next_step = next_step
        self._path_fields = trajectory_fields(config, PATH)
        self.takes_paths = bool(self._path_fields)
        self.joints = joint_fields(trajectory_fields(config, JOINT_TRAJECTORY))
        self.serial = 0
        self.lost = ""
        self.measurement: Array | None = None
        # A set-point may hold more than a pose, so it moves by being read again.
        self._set_point: Any = None

    @property
    def running(self) -> bool:
        """Whether there is a state, and a next step."""
        return self.measurement is not None and self._next_step() is not None

    def set_state(self, state: Array) -> None:
        self._logic.goals.set_reference(state)
        self._begin()

    def set_goal(self, message: Any) -> None:
        """Take a message of `reference.type` as the set-point, or as the goal of a link."""
        if not self._reader.entries:
            system: Any = self.config.problem.system
            state = None if self.measurement is None else self._present(self.measurement)
            self._logic.goals.set_targets(link_targets(system, message, state, self._locator))
            self._begin()
            return
        self._logic.goals.set_reference(self._read(message))
        self._begin(frame_of(message) if self._reader.has_geometry else "")
        self._set_point = None if self.config.problem.drive else message

    def follow_path(self, path: Any) -> None:
        """Follow a Path, given as the message or as its points."""
        points = _points(path, False, PATH_KEY)
        frame = path_frame(points)
        n_states = self.config.problem.system.n_states
        origin = self._locator.origin(frame, points.stamp_ns / 1e9, PATH_KEY)
        states, stamps = path_states(points, self._path_fields, n_states, origin)
        if origin and (drive := self.config.problem.drive):
            # What a planner left unset is a yaw of zero in the path's own frame.
            states = as_meant(states, drive.orientations, unset=origin.heading)
        self._logic.goals.follow_path(states, stamps, PATH_KEY)
        self._begin(frame)

    def read_joints(self, message: Any) -> Trajectory:
        """Return a JointTrajectory as states, with their times from the next step."""
        points = _points(message, True, JOINTS_KEY)
        if self.measurement is None:
            raise InputError(f"{JOINTS_KEY} starts from the present state, and none has come.")
        if (now := self._next_step()) is None:
            now = self._locator.now()
        present = self._present(self.measurement)
        motion = joint_motion(points, self.config, self.joints, now, present, self._logic.reference)
        return Trajectory.create(self.config.problem.system, *motion, JOINTS_KEY)

    def follow(self, trajectory: Trajectory) -> None:
        self._logic.goals.set_trajectory(trajectory.times, trajectory.states)
        self._begin()

    def follow_joints(self, message: Any) -> None:
        """Follow a JointTrajectory, in which a joint's name may be that of a weighted term."""
        points = _points(message, True, JOINTS_KEY)
        problem = self.config.problem
        terms = [("positions", name) for name in problem.cost.output_names if name in points.joints]
        if not terms:
            self.follow(self.read_joints(points))
            return
        names, times, (positions, *_) = joint_arrays(points, dict(enumerate(terms)))
        if points.stamp_ns:
            times = times + points.stamp_ns / 1e9 - (self._next_step() or self._locator.now())
        columns = dict(zip(names, positions.T, strict=True))
        if any(joint in points.joints for _, joint in self.joints.values()):
            motion = self.read_joints(points)
            columns = {name: np.interp(motion.times, times, columns[name]) for name in names}
            columns |= zip(problem.system.state_names, motion.states.T, strict=True)
            times = motion.times
        self._logic.goals.set_trajectory(times, columns)
        self._begin()

    def stop(self) -> None:
        """Drop the reference, come to rest, and hold there."""
        self._logic.goals.come_to_rest()
        self._begin()

    def advance(self) -> None:
        """Move the reference as its frame moves in this period."""
        try:
            motion = self._locator.advance()
            self.lost = ""
            if motion is not None and self._set_point is not None:
                self._logic.goals.set_reference(self._read(self._set_point))
            elif motion is not None:
                self._logic.goals.move_reference(motion)
        except InputError as error:
            self.lost = str(error)

    def _begin(self, frame: str = "") -> None:
        self._locator.anchor(frame)
        self.serial += 1
        self.lost = ""
        self._set_point = None

    def _read(self, message: Any) -> Array | dict[str, float]:
        """Return the set-point, by name if the message has the target of a weighted term."""
        reader = self._reader
        problem = self.config.problem
        names = problem.reference_names
        if reader.typecode and len(message.data) == len(names) > len(reader.names):
            return dict(zip(names, message.data, strict=True))
        is_joint_state = reader.by_name and hasattr(message, "name")
        named = zip(message.name, message.position, strict=False) if is_joint_state else ()
        targets = {name: value for name, value in named if name in problem.cost.output_names}
        found = reader.present(message) if problem.cost.output_names else {}
        if targets and not found:
            return targets
        values = self._read_fields(message)
        n = problem.system.n_states
        targets |= {reader.names[index]: values[index] for index in found if index >= n}
        return dict(zip(names[:n], values, strict=False)) | targets if targets else values[:n]

    def _read_fields(self, message: Any) -> Array:
        reader = self._reader
        values = np.zeros(len(reader.names))
        values[: len(self.config.reference)] = self.config.reference
        if self.config.problem.drive is not None:
            values[2] = np.nan  # A goal without a heading leaves it open.
        if not (reader.by_name and (found := reader.present(message))):
            return reader.read(message, values)
        # A joint that the message does not name keeps its set-point.
        held = self._logic.reference
        kept = [entry.index for entry in reader.entries if entry.index < len(held)]
        values[kept] = held[kept]
        values[list(found)] = list(found.values())
        return values

    def _present(self, measurement: Array) -> Array:
        problem = self.config.problem
        estimate = self._logic.estimate
        if problem.sensor is None:
            return measurement
        state = np.full(problem.system.n_states, np.nan) if estimate is None else np.array(estimate)
        for index, value in zip(problem.sensor.states, measurement, strict=True):
            if index is not None:
                state[index] = value
        return state


def _points(given: Any, has_joints: bool, key: str) -> SerializedPoints:
    if not isinstance(given, SerializedPoints):
        given = read_points(serialize_message(given), has_joints, key)
    if not given.runs:
        raise InputError(f"{key} is empty: it has no points.")
    return given
