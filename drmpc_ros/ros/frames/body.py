"""What the messages of one node share: the robot's pose, and the names of its frames."""

from drmpc_ros.config.settings import Config
from drmpc_ros.model.frames import BASE, Pose, is_world_frame, same_frame
from drmpc_ros.navigation.base.look_ahead import Steering
from drmpc_ros.ros.frames.motion import PoseHistory


class Body:
    """`world` is the model's frame and `name` the body's, as the states call them.

    Nothing is converted unless `converts`. `pose` is None until a state gives it, and `seen` is
    whether any has come. `commanded` is `command.frame_id` if that is the body's frame.
    `drive` is a base whose states are its pose, and `look_ahead` one that is steered at a point.
    """

    def __init__(self, config: Config, converts: bool = False) -> None:
        self.fixed = config.fixed_frame
        self.drive = config.problem.drive
        # Such a drive is in the frame of its odometry, whatever that is called.
        self.placed = bool(self.fixed or self.drive)
        self.converts = converts or self.placed
        frame = config.command_frame
        still = is_world_frame(frame) or same_frame(frame, self.fixed or config.frame)
        self.commanded = "" if still else frame
        self.world = self.fixed
        self.name = config.frames.base or self.commanded or BASE
        self.seen = False
        self.pose: Pose | None = None
        self.history = PoseHistory()
        self.look_ahead = config.drive
        delay = config.problem.system.delay_steps
        self.steering = Steering(config.drive, delay) if config.drive else None
        self.heading_note = ""
        self.goal_frame = ""

    def is_world(self, frame: str) -> bool:
        """Whether numbers in this frame need no conversion."""
        unnamed = self.seen and not self.world
        return not frame or unnamed or any(same_frame(frame, x) for x in (self.world, self.fixed))

    def is_own(self, frame: str) -> bool:
        return same_frame(frame, self.name) or same_frame(frame, self.name.rpartition("/")[2])

    def move_to(self, pose: Pose, stamp: float | None) -> None:
        self.pose = pose
        if stamp:
            self.history.add(stamp, pose)

    def pose_at(self, stamp: float | None) -> Pose | None:
        """Return the pose at `stamp`, or the latest if none is known for that time."""
        return (self.history.at(stamp) if stamp else None) or self.pose

    def notes(self) -> list[str]:
        """Return a warning for each thing that `frames.fixed` would have converted or refused."""
        notes = [self.heading_note] if self.heading_note else []
        goal = self.goal_frame
        known = self.world or same_frame(goal, self.name)
        if goal and known and not same_frame(goal, self.world):
            notes.append(
                f"the reference is in the frame {goal:.80}, but is taken to be in "
                f"{self.world or 'that of the state'}: set frames.fixed"
            )
        return notes
