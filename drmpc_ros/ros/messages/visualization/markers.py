"""A marker in the colour of its namespace."""

from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from drmpc_ros.ros.messages.message_map import fill_header

_RED = (0.9, 0.2, 0.2)
_AMBER = (1.0, 0.7, 0.1)
_BLUE = (0.2, 0.5, 0.9)
_COLOURS = {
    "bound": _RED,
    "back_off": _AMBER,
    "name": (1.0, 1.0, 1.0),
    "footprint": _BLUE,
    "margin": _AMBER,
    "tracks": _RED,
    "people": (0.6, 0.4, 0.8),
    "detour": (0.2, 0.7, 0.3),
}


def marker(frame: str, stamp_ns: int, **fields: Any) -> Marker:
    new = Marker(**fields)
    fill_header(new.header, stamp_ns, frame)
    red, green, blue = _COLOURS.get(new.ns, (0.0, 0.0, 0.0))
    new.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    return new


def point(position: Iterable[float]) -> Point:
    x, y, z = (*map(float, position), 0.0)[:3]
    return Point(x=x, y=y, z=z)
