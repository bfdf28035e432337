"""The `tracks` topic. Its markers are placed as a period begins."""

from functools import partial
from typing import Any

from visualization_msgs.msg import MarkerArray

from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.frames.errors import FrameError
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.intake.topic import Topic, unpacked
from drmpc_ros.ros.messages.tracks import TRACKS_KEY, TrackTable


class TrackInput:
    """The logic gets all the tracks whenever any has changed."""

    def __init__(self, config: Config, locator: Locator, logic: ControlLogic) -> None:
        self._logic = logic
        self._table = TrackTable(locator, config.problem.period)
        self._refuse = partial(logic.faults.note, "bad_tracks")
        decode = partial(unpacked, kind=MarkerArray, what=TRACKS_KEY)
        # A deletion is sent once, so none may be pushed out by the messages after it.
        self.topic = Topic("tracks", MarkerArray, decode, self._take, self._refuse, 100)
        self.lost = ""
        self.note = ""

    def advance(self, at: float) -> None:
        try:
            changed = self._table.advance(at)
            self.lost = ""
            if changed is not None:
                self._logic.goals.set_tracks(*changed)
        except FrameError as error:
            self.lost = str(error)
        except InputError as error:
            self._refuse(str(error))

    def _take(self, message: Any) -> None:
        drive = self._logic.goals.problem.drive
        assert drive is not None
        try:
            self.note = self._table.update(message, drive.avoidance.timeout)
        except InputError as error:
            self._refuse(str(error))
