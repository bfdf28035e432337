"""A supervisor of goals round the library's controller, with no ROS, and the manual's examples."""

import re
from pathlib import Path

from drmpc_ros import InputError, load_config, make_controller
from drmpc_ros.references.trajectory import Trajectory
from drmpc_ros.ros.actions.supervisor import Supervisor

DOCS = Path(__file__).parents[2] / "docs"


def example(page, folder):
    """Write the first parameter file of a page of the manual into `folder`, and return its path."""
    text = re.search("^```yaml\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.M | re.S)[1]
    (file := folder / "example.yaml").write_text(text, "utf-8")
    return file


class Caller:
    """`endings` has what a goal's client was told: one entry, once the goal is over."""

    def __init__(self):
        self.feedback, self.endings = [], []
        self.report, self.finish = self.feedback.append, self.endings.append

    @property
    def code(self):
        (ending,) = self.endings
        return ending.code


class References:
    """A path is rows of poses, and a trajectory is its times and states."""

    def __init__(self, logic, joints):
        self._logic, self.joints, self.serial, self.lost = logic, joints, 0, ""

    def follow_path(self, poses):
        if isinstance(poses, InputError):
            raise poses
        self._logic.goals.set_path(poses)
        self.serial += 1

    def read_joints(self, trajectory):
        return Trajectory.create(self._logic.problem.system, *trajectory)

    def follow(self, trajectory):
        self._logic.goals.set_trajectory(trajectory.times, trajectory.states)
        self.serial += 1

    def stop(self):
        self._logic.goals.come_to_rest()
        self.serial += 1


class Loop:
    """It is active from the start. `step` returns the command, or None while it is stopped."""

    def __init__(self, file, overrides=(), joints=()):
        self.config = load_config(file, overrides)
        self.logic, self.running = make_controller(self.config), True
        self.references = References(self.logic, dict(joints))
        self.supervisor = Supervisor(self)
        self.supervisor.activate()

    def start(self):
        self.running = True

    def stop(self, reason):
        self.running = False
        self.logic.deactivate(reason)

    def now(self):
        return 100.0

    def send(self, kind, request):
        self.supervisor.begin(kind(self, caller := Caller(), request))
        return caller

    def step(self, state):
        """Without a state it gives up at once, as a node does after `state.timeout`."""
        if not self.running:
            return None
        if state is None:
            self.logic.halt("no valid state")
        self.supervisor.on_step(step := self.logic.step(state))
        return step.command
