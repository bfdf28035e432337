"""The `scan` and `tracks` topics. The newest of each is placed as a period begins."""

from functools import partial
from typing import Any

from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import MarkerArray

from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose
from drmpc_ros.ros.frames.errors import FrameError
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.intake.topic import Topic, unpacked
from drmpc_ros.ros.messages.frames import frame_of, stamp_of
from drmpc_ros.ros.messages.surroundings import SCAN_KEY, TRACKS_KEY, TrackTable, read_scan


class Scans:
    """The sensor is at `obstacles.sensor_pose` unless that is zero, and otherwise where tf says."""

    def __init__(self, locator: Locator, logic: ControlLogic) -> None:
        self._locator, self._logic, drive = locator, logic, locator.body.drive
        self._mounted = drive is not None and any(drive.avoidance.sensor_pose)
        self._refuse = partial(logic.faults.note, "bad_scan")
        decode = partial(unpacked, kind=LaserScan, what=SCAN_KEY)
        self.topic = Topic("scan", LaserScan, decode, self._take, self._refuse, 1, lossy=True)
        self._newest: tuple[Any, float] | None = None
        self.lost, self.note = "", ""

    def advance(self, at: float) -> None:
        if self._newest is None:
            return
        (message, stamp), self._newest = self._newest, None
        try:
            mount, self.lost = self._mount(frame_of(message), stamp), ""
            self._logic.goals.set_scan(read_scan(message, mount, at - stamp))
        except InputError as error:
            self.lost = str(error) if isinstance(error, FrameError) else ""
            self._refuse(str(error))

    def _take(self, message: Any) -> None:
        self._newest = message, stamp_of(message) or self._locator.now()

    def _mount(self, frame: str, stamp: float) -> Pose | None:
        locator, self.note = self._locator, ""
        if self._mounted or not frame:
            return None
        if locator.tree or locator.body.is_own(frame):
            return locator.mount(frame, stamp, SCAN_KEY)
        self.note = (
            f"the scan's frame {frame:.80} is taken for {locator.body.name}: "
            "set obstacles.sensor_pose, or install tf2_ros"
        )
        return None


class TrackInput:
    """The logic gets all the tracks whenever any has changed."""

    def __init__(self, config: Config, locator: Locator, logic: ControlLogic) -> None:
        self._logic, self._table = logic, TrackTable(locator, config.problem.period)
        self._refuse = partial(logic.faults.note, "bad_tracks")
        decode = partial(unpacked, kind=MarkerArray, what=TRACKS_KEY)
        # A deletion is sent once, so none may be pushed out by the messages after it.
        self.topic = Topic("tracks", MarkerArray, decode, self._take, self._refuse, 100)
        self.lost, self.note = "", ""

    def advance(self, at: float) -> None:
        try:
            changed, self.lost = self._table.advance(at), ""
            if changed is not None:
                self._logic.goals.set_tracks(*changed)
        except FrameError as error:
            self.lost = str(error)
        except InputError as error:
            self._refuse(str(error))

    def _take(self, message: Any) -> None:
        try:
            self._table.update(message)
        except InputError as error:
            self._refuse(str(error))
