"""The plan as a Path, and a base's footprint, margin and tracks as markers."""

from typing import TYPE_CHECKING

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from visualization_msgs.msg import Marker, MarkerArray

from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.ros.messages.frames import set_yaw
from drmpc_ros.ros.messages.message_map import fill_header
from drmpc_ros.ros.messages.visualization.markers import marker, point

if TYPE_CHECKING:
    from drmpc_ros.navigation.perception.surroundings import Picture

# Each marker takes Python a while to make, so only this many tracks are drawn, the nearest.
_TRACKS = 8
_LINE_WIDTH = 0.015


def path_message(config: Config, states: Array, stamp_ns: int) -> Path:
    """Return the positions in `states`, which has one row per step, stamped a period apart."""
    path = Path()
    fill_header(path.header, stamp_ns, config.frame)
    positions = np.asarray(states)[:, list(config.position)] if config.position else ()
    for step, position in enumerate(positions):
        pose = PoseStamped()
        fill_header(pose.header, stamp_ns + round(step * config.problem.period * 1e9), config.frame)
        pose.pose.position = point(position)
        if config.problem.drive is not None:
            set_yaw(pose.pose.orientation, states[step][2])
        path.poses.append(pose)
    return path


def base_markers(picture: "Picture", pose: Array, frame: str, stamp_ns: int) -> MarkerArray:
    """Return a marker that deletes all earlier ones, then what a base at `pose` keeps clear.

    The namespaces are `footprint`, `margin`, `detour`, and `tracks` for the predictions of those
    as discs that include their margins.
    """
    markers = [marker(frame, stamp_ns, action=Marker.DELETEALL)]
    lines = {"footprint": picture.footprint, "margin": picture.margin, "detour": picture.detour}
    for name, rows in lines.items():
        if rows is None:
            continue
        line = marker(frame, stamp_ns, ns=name, type=Marker.LINE_STRIP)
        if name != "detour":
            rows = np.vstack([rows, rows[:1]])
            line.pose.position = point(pose[:2])
            set_yaw(line.pose.orientation, pose[2])
        line.points = [point(row) for row in rows]
        line.scale.x = _LINE_WIDTH
        markers.append(line)
    nearest = np.linalg.norm(picture.tracks[:, 0, :2] - pose[:2], axis=1).argsort()[:_TRACKS]
    for number, row in enumerate(picture.tracks[nearest].reshape(-1, 3)):
        disc = marker(frame, stamp_ns, ns="tracks", id=number, type=Marker.CYLINDER)
        disc.pose.position = point(row[:2])
        disc.color.a = 0.25
        disc.scale.x = disc.scale.y = 2 * float(row[2])
        disc.scale.z = _LINE_WIDTH
        markers.append(disc)
    return MarkerArray(markers=markers)
