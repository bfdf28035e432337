"""The topics of `obstacles.sources`. The newest reading of each is placed as a period begins."""

from collections import deque
from concurrent.futures import Executor, Future, wait
from dataclasses import replace
from functools import partial
from typing import Any

from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan, PointCloud2

from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose, is_world_frame
from drmpc_ros.navigation.base.avoidance import CLOUD, GRID, Avoidance, SourceSettings
from drmpc_ros.navigation.perception.beams import Beams
from drmpc_ros.navigation.perception.checks import checked_pose
from drmpc_ros.navigation.perception.cloud import beams_of_cloud
from drmpc_ros.navigation.perception.grid import Grid
from drmpc_ros.navigation.perception.identity import SensorIdentity
from drmpc_ros.ros.frames.errors import FrameError, NoPose
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.intake.topic import Topic, unpacked
from drmpc_ros.ros.messages import sensors
from drmpc_ros.ros.messages.frames import frame_of, stamp_of
from drmpc_ros.ros.messages.sensors import CLOUD_KEY, GRID_KEY, SCAN_KEY, Stamped

# So many scans, or clouds, may wait for a period, since several sensors may share a topic.
_SCANS = 8
_CLOUDS = 4


class SourceInput:
    """What all kinds share. `lost` and `note` are as in `SensorInput`."""

    topic: Topic

    def __init__(self, source: SourceSettings, locator: Locator, logic: ControlLogic) -> None:
        self.lost = ""
        self.note = ""
        self._source = source
        self._locator = locator
        self._logic = logic

    @property
    def _settings(self) -> Avoidance:
        drive = self._logic.goals.problem.drive
        assert drive is not None
        return drive.avoidance

    def advance(self, at: float) -> None:
        try:
            self._hand_over(at)
        except InputError as error:
            self._fail(error)

    def _hand_over(self, at: float) -> None:
        raise NotImplementedError

    def _fail(self, error: InputError) -> None:
        self.lost = str(error) if isinstance(error, FrameError) else ""
        # Until a state has come, it is no fault of the source that it cannot be placed.
        if not isinstance(error, NoPose):
            self._refuse(str(error))

    def _refuse(self, fault: str) -> None:
        name = self._source.name
        self._logic.faults.note("bad_scan", f"{name}: {fault}" if name else fault)
        self._logic.goals.surroundings.refuse(name, fault)

    def _mount(self, frame: str, stamp: float, what: str) -> Pose | None:
        """Return the sensor's pose on the base by tf, or None if there is no tf to ask."""
        locator = self._locator
        if frame and (locator.tree or locator.body.is_own(frame)):
            return locator.mount(frame, stamp, what)
        if frame:
            key = self._source.key("pose" if self._source.name else "sensor_pose")
            self.note = (
                f"{what.lower()}'s frame {frame:.80} is taken for {locator.body.name}: "
                f"set {key}, or install tf2_ros"
            )
        return None


class ScanInput(SourceInput):
    """A configured pose comes before tf, unless lidars in several frames share the topic."""

    def __init__(self, source: SourceSettings, locator: Locator, logic: ControlLogic) -> None:
        super().__init__(source, locator, logic)
        decode = partial(unpacked, kind=LaserScan, what=SCAN_KEY)
        name = source.topic_name
        self.topic = Topic(name, LaserScan, decode, self._take, self._refuse, _SCANS, lossy=True)
        self._waiting: deque[tuple[Any, float]] = deque(maxlen=_SCANS)
        self._first_frame: str | None = None
        self._is_shared = False

    def _take(self, message: Any) -> None:
        self._waiting.append((message, stamp_of(message) or self._locator.now()))
        if self._first_frame is None:
            self._first_frame = frame_of(message)
        self._is_shared |= frame_of(message) != self._first_frame

    def _hand_over(self, at: float) -> None:
        newest = {(frame_of(each), each.angle_min): (each, stamp) for each, stamp in self._waiting}
        self._waiting.clear()
        source = self._source
        has_pose = source.pose is not None if source.name else any(self._settings.sensor_pose)
        for message, stamp in newest.values():
            mount = None
            if self._is_shared or not has_pose:
                mount = self._mount(frame_of(message), stamp, SCAN_KEY)
            self.lost = ""
            self._logic.goals.set_scan(sensors.read_scan(message, mount, at - stamp), source.name)


class CloudInput(SourceInput):
    """The `worker` reduces each cloud to beams. Only in `lockstep` does a period wait for that."""

    def __init__(
        self,
        source: SourceSettings,
        locator: Locator,
        logic: ControlLogic,
        worker: Executor,
        lockstep: bool,
    ) -> None:
        super().__init__(source, locator, logic)
        calls = sensors.read_cloud, self._take, self._refuse
        # As best effort, one lost fragment would lose the cloud, so a reliable offer is taken up.
        self.topic = Topic(source.topic_name, PointCloud2, *calls, _CLOUDS)
        self._worker = worker
        self._lockstep = lockstep
        self._reducing: deque[tuple[float, str, Future[Beams]]] = deque()

    def _take(self, cloud: Stamped[Array]) -> None:
        stamp = cloud.stamp or self._locator.now()
        try:
            frame, sensor = self._place(cloud.frame, stamp)
        except InputError as error:
            self._fail(error)
            return
        self.lost = ""
        source = self._settings.source(self._source.name)
        arguments = cloud.content, frame, sensor, source, self._settings.footprint
        # A worker that has fallen behind goes on with each sensor's newest cloud.
        self._reducing = deque(
            (then, name, job)
            for then, name, job in self._reducing
            if self._lockstep or name != cloud.frame or not job.cancel()
        )
        if len(self._reducing) >= _CLOUDS:
            self._reducing.popleft()[2].cancel()
        self._reducing.append((stamp, cloud.frame, self._worker.submit(beams_of_cloud, *arguments)))

    def _hand_over(self, at: float) -> None:
        if self._lockstep:
            wait([job for _, _, job in self._reducing])
        while self._reducing and self._reducing[0][2].done():
            stamp, frame, job = self._reducing.popleft()
            beams = replace(job.result(), age=at - stamp, identity=SensorIdentity(frame))
            self._logic.goals.set_obstacles(beams, self._source.name)

    def _place(self, frame: str, stamp: float) -> tuple[Pose, Pose]:
        """Return the poses on the base of the cloud's frame, and of the sensor."""
        body = self._locator.body
        configured = checked_pose(self._source.pose or (0, 0, 0), self._source.key("pose"))
        if body.is_own(frame):
            return Pose.planar(0.0), configured
        if self._is_fixed(frame):
            if (base := body.pose_at(stamp)) is None:
                raise NoPose(f"{CLOUD_KEY} cannot be placed until a state has come.")
            origin = self._locator.locate(frame, stamp, CLOUD_KEY)
            return base.inverse @ origin if origin else base.inverse, configured
        mount = None if self._source.pose else self._mount(frame, stamp, CLOUD_KEY)
        return mount or configured, mount or configured

    def _is_fixed(self, frame: str) -> bool:
        """Whether a frame stands still, by its name or because tf does not hang it on the base."""
        locator = self._locator
        if locator.is_carried(frame) or not frame:
            return False
        by_name = is_world_frame(frame) or frame == locator.body.world
        return by_name or (locator.tree is not None and frame.lstrip("/") in locator.tree.parents())


class GridInput(SourceInput):
    """A grid stays in its frame, so it is placed anew in each period as localisation moves that."""

    def __init__(self, source: SourceSettings, locator: Locator, logic: ControlLogic) -> None:
        super().__init__(source, locator, logic)
        calls = sensors.read_grid, self._take, self._refuse
        self.topic = Topic(source.topic_name, OccupancyGrid, *calls, depth=1, exclusive=True)
        self._newest: Stamped[Grid] | None = None

    def _take(self, grid: Stamped[Grid]) -> None:
        self._newest = replace(grid, stamp=grid.stamp or self._locator.now())
        self.note = ""

    def _refuse(self, fault: str) -> None:
        super()._refuse(fault)
        self.note = "" if self.lost else f"{self._source.name}: {fault}"

    def _hand_over(self, at: float) -> None:
        if (newest := self._newest) is None:
            return
        grid = newest.content
        x, y, yaw = grid.origin
        corner = Pose.planar(yaw, x, y)
        is_carried = self._locator.is_carried(newest.frame)
        frame = self._locator.locate(newest.frame, newest.stamp if is_carried else None, GRID_KEY)
        self.lost = ""
        if frame is None or is_carried:
            self._newest = None
        origin = sensors.in_plane(frame @ corner if frame else corner)
        self._logic.goals.set_obstacles(grid.moved(origin, at - newest.stamp), self._source.name)


def source_inputs(
    config: Config, locator: Locator, logic: ControlLogic, worker: Executor
) -> list[SourceInput]:
    """Return an input for each source of a drive."""
    assert config.problem.drive is not None
    inputs: list[SourceInput] = []
    for source in config.problem.drive.avoidance.subscribed:
        if source.type == CLOUD:
            inputs.append(CloudInput(source, locator, logic, worker, config.plant.lockstep))
        else:
            inputs.append((GridInput if source.type == GRID else ScanInput)(source, locator, logic))
    return inputs
