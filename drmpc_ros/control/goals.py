"""What the controller is asked for: the problem, the reference, and what lies ahead."""

import math
from collections.abc import Mapping, Sized
from typing import TYPE_CHECKING, Any, cast

from drmpc_ros.control.revisions import Revisions
from drmpc_ros.model.arrays import Array, scalar, vector
from drmpc_ros.model.doubt import Doubt
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.controller_state import ControllerState
from drmpc_ros.references.forecast import Forecast
from drmpc_ros.references.reaching import Reaching
from drmpc_ros.references.reference import Reference
from drmpc_ros.references.targets import checked_targets, named_state
from drmpc_ros.references.timing import timing
from drmpc_ros.references.tracking import Tracking
from drmpc_ros.references.trajectory import Trajectory, path_states

if TYPE_CHECKING:  # Only a drive waits for these to load.
    from drmpc_ros.navigation.navigator import Navigator
    from drmpc_ros.navigation.perception.scan import Scan
    from drmpc_ros.navigation.perception.surroundings import Surroundings


class Goals:
    """Each method takes effect at the next step. One that raises InputError changes nothing."""

    def __init__(self, problem: Problem, reference: Any) -> None:
        self.revisions = Revisions(problem)
        self.forecast = Forecast(problem)
        self.references = _reference_for(problem, self._as_state(reference))

    @property
    def problem(self) -> Problem:
        """The problem in force."""
        return self.revisions.in_force

    def advance(self, current: ControllerState) -> None:
        """Begin a period."""
        self.references.advance(current)
        self.revisions.advance(current.certified)

    def retune(self, problem: Problem) -> None:
        """Change the problem, as docs/tuning.md describes."""
        self.revisions.check(problem)
        self.revisions.propose(problem)

    def set_reference(self, reference: Any) -> None:
        """Set the state to track, and end any trajectory. No value can make a solve infeasible.

        A drive's goal may leave the heading out, or give it as NaN. A dict sets the states and the
        weighted terms that it names, and the others keep their set-points.
        """
        if not isinstance(reference, Mapping):
            self.references.set(self._as_state(reference))
            return
        problem = self.revisions.newest
        states = problem.system.state_names
        targets = checked_targets(problem, {x: reference[x] for x in reference if x not in states})
        self.references.set(named_state(problem, reference, self.references.set_point))
        if targets:
            self.references.set_targets(targets)

    def set_targets(self, values: Mapping[str, Any]) -> None:
        """Set by name the targets of weighted inputs and terms. NaN leaves one open."""
        self.references.set_targets(checked_targets(self.revisions.newest, values))

    def set_trajectory(self, times: Any, states: Any, as_path: bool = False) -> None:
        """Track `states`, a row for each of `times`, in seconds from the next step.

        NaN leaves a state open. A dict gives a column by name, for states and weighted terms.
        With `as_path` the times give only the pace: the path is joined where it is nearest, and
        waits for the plant.
        """
        outputs = self.revisions.newest.cost.output_names
        trajectory = Trajectory.create(self.problem.system, times, states, outputs=outputs)
        self.references.follow(trajectory, as_path)

    def set_path(self, poses: Any) -> None:
        """Follow rows of x, y or x, y, yaw. No rows at all end the path, as `come_to_rest` does."""
        self.follow_path(path_states(self.problem, poses))

    def follow_path(
        self, states: Array, stamps: Array | None = None, key: str = "The path"
    ) -> None:
        """Follow rows of states, with NaN for open ones, at the pace of any real `stamps`."""
        if not len(states):
            self.come_to_rest()
            return
        times = timing(self.problem, states, stamps, key, self.references.possible_speed)
        self.references.follow_path(states, times, key)

    def move_reference(self, motion: Pose) -> None:
        """Move the path, or a drive's goal, rigidly. The progress along it is kept."""
        self.references.move(motion)

    def set_speed_limit(self, speed: float | None) -> None:
        """Keep below `speed` on this path and those after it. None lifts the limit."""
        limit = math.inf if speed is None else scalar(speed, "The speed limit", limit=True)
        if limit <= 0:
            raise InputError(f"The speed limit is {limit:g}, but should be positive, or None.")
        self.references.speed_limit = limit

    def pause(self, doubt: Doubt | None) -> None:
        """Rest for this reason, and keep the reference. With None, go on."""
        self.references.paused = doubt

    @property
    def surroundings(self) -> "Surroundings":
        """What a drive knows of obstacles and tracks."""
        if self.problem.drive is None:
            raise InputError(
                "Obstacles and tracks need a base that knows its heading. Set drive.kind without "
                "drive.look_ahead, under method: adaptive."
            )
        return cast("Navigator", self.references).surroundings

    def set_obstacles(self, points: Any, source: str | None = None) -> None:
        """Give what a `source` shows now: a Cloud, a Grid, or rows of x, y in the fixed frame.

        Rows are a sensor's, unless `obstacles.sources` has the source as an OccupancyGrid.
        """
        self.surroundings.see_points(points, source)

    def set_scan(self, scan: "Scan", source: str | None = None) -> None:
        """Give a lidar's scan, which also tells what space is free. Each `source` can go stale."""
        self.surroundings.see_scan(scan, source)

    def set_tracks(self, positions: Any, age: Any = 0.0) -> None:
        """Give by id the x, y or x, y, radius of everything that moves, as of `age` seconds ago."""
        self.surroundings.see_tracks(positions, age)

    def set_forecast(self, times: Any, values: Mapping[str, Any]) -> None:
        """Give by name a value for each of `times`, in seconds from the next step.

        A name is a measured signal, a half-space for its b, or STATE_min or STATE_max for the bound
        itself. Names that are left out keep their forecast.
        """
        self.forecast.set(self.revisions.newest, times, values)

    def hold(self) -> None:
        """Track the next measured state, unless a reference comes first."""
        self.references.hold()

    def come_to_rest(self) -> None:
        """End any reference, stop as quickly as the limits allow, and hold there."""
        self.references.come_to_rest()

    def _as_state(self, reference: Any) -> Array:
        problem = self.problem
        is_row = isinstance(reference, Sized) and getattr(reference, "ndim", 1) == 1
        if problem.drive is not None and is_row and len(reference) in (2, 3):
            return path_states(problem, [reference], "reference")[0]
        return vector(reference, "reference", problem.system.n_states, "state")


def _reference_for(problem: Problem, set_point: Array) -> Reference:
    if links := getattr(problem.system, "links", ()):
        return Reaching(problem, set_point, links)
    if problem.drive is None:
        return Tracking(problem, set_point)
    from drmpc_ros.navigation.navigator import Navigator

    return Navigator(problem, set_point)
