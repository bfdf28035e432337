"""The plan and the constraints on position, as messages that RViz shows."""

import itertools
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint, HalfSpace
from drmpc_ros.ros.messages.maps import fill_header

_COLOURS = {"bound": (0.9, 0.2, 0.2), "back_off": (1.0, 0.7, 0.1), "name": (1.0, 1.0, 1.0)}
_ANGLES = np.linspace(0, 2 * np.pi, 49)
# Consecutive points pair up into the segments of a LINE_LIST.
_CIRCLE = np.repeat(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), 2, axis=0)[1:-1]
_LINE = np.array([[-1.0], [1.0]])
_GRID = np.array([[x, y] for x in np.linspace(-1, 1, 5) for y in (-1.0, 1.0)])


def path_message(config: Config, states: Array, stamp_ns: int) -> Path:
    """Return the positions in `states`, which has one row per step, stamped a period apart."""
    path = Path()
    fill_header(path.header, stamp_ns, config.frame)
    positions = np.asarray(states)[:, list(config.position)] if config.position else ()
    for step, position in enumerate(positions):
        pose = PoseStamped()
        fill_header(pose.header, stamp_ns + round(step * config.problem.period * 1e9), config.frame)
        pose.pose.position = _point(position)
        path.poses.append(pose)
    return path


def constraint_markers(config: Config, back_offs: dict[str, float], stamp_ns: int) -> MarkerArray:
    """Return a marker that deletes all earlier ones, then the constraints on position alone.

    Each has its outline in the namespace `bound`, its name in `name`, and in `back_off` the
    outline on which its left-hand side is lower by the back-off.
    """
    markers = [_marker(config, stamp_ns, action=Marker.DELETEALL)]
    shown = [c for c in config.problem.constraints if _on_position(c, config.position)]
    middle, reach = _scene(config, shown)
    for number, constraint in enumerate(shown):
        for role, margin in (("bound", 0.0), ("back_off", back_offs.get(constraint.name, np.nan))):
            points = _outline(constraint, list(config.position), margin, middle, reach)
            if not len(points):
                continue
            lines = _marker(config, stamp_ns, ns=role, id=number, type=Marker.LINE_LIST)
            lines.points, lines.scale.x = [_point(point) for point in points], reach / 150
            markers.append(lines)
            if role == "bound":
                label = _marker(config, stamp_ns, ns="name", id=number, text=constraint.name)
                label.type, label.scale.z = Marker.TEXT_VIEW_FACING, reach / 15
                label.pose.position = _point(points[:2].mean(axis=0))
                markers.append(label)
    return MarkerArray(markers=markers)


def _on_position(constraint: Constraint, position: tuple[int, ...]) -> bool:
    if isinstance(constraint, HalfSpace):
        used, bound = constraint.a != 0, constraint.b
    else:
        used, bound = constraint.G.any(axis=0) | (constraint.g != 0), constraint.gamma
    return bool(np.isfinite(bound)) and set(np.flatnonzero(used)) <= set(position)


def _scene(config: Config, shown: list[Constraint]) -> tuple[Array, float]:
    """Return a middle and a half-width that take in the set-points and each constraint."""
    plant, axes = config.plant, list(config.position)
    references = () if plant.references is None else plant.references
    points = np.vstack([config.reference, plant.initial_state, *references])[:, axes]
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    points = np.vstack([points, *(_outline(c, axes, 0.0, middle, 0.0) for c in shown)])
    return middle, 1.25 * float(np.abs(points - middle).max(initial=0.0)) or 1.0


def _outline(
    constraint: Constraint, axes: list[int], margin: float, middle: Array, reach: float
) -> Array:
    """Return the ends of the segments that draw excess(x) + margin = 0."""
    nothing = np.empty((0, len(axes)))
    if not np.isfinite(margin):
        return nothing
    if isinstance(constraint, HalfSpace):
        return _wall(constraint.a[axes], constraint.b - margin, middle, reach)
    G, g = constraint.G[np.ix_(axes, axes)], constraint.g[axes]
    values, vectors = np.linalg.eigh(G)
    curved = values > 1e-12 * values[-1]
    flat, values, vectors = vectors[:, ~curved], values[curved], vectors[:, curved]
    centre = -vectors @ (g @ vectors / values)
    level = -g @ centre - constraint.gamma - margin
    # With a slope along a flat direction it is a paraboloid, which is not drawn.
    if level <= 0 or np.linalg.norm(g @ flat) > 1e-9 * np.linalg.norm(g):
        return nothing
    semi_axes = (vectors * np.sqrt(level / values)).T
    if len(semi_axes) == 1:
        normals = (semi_axes[0], -semi_axes[0])
        return np.vstack([_wall(a, a @ (centre + a), middle, reach) for a in normals])
    centre = centre + flat @ (middle @ flat)
    pairs = itertools.combinations(semi_axes, 2)
    return np.vstack([centre + _CIRCLE @ np.array(pair) for pair in pairs])


def _wall(a: Array, b: float, middle: Array, reach: float) -> Array:
    along = np.linalg.svd(a[None])[2][1:]
    pattern = _LINE if len(along) == 1 else np.vstack([_GRID, _GRID[:, ::-1]])
    return middle + a * (b - a @ middle) / (a @ a) + reach * pattern @ along


def _marker(config: Config, stamp_ns: int, **fields: Any) -> Marker:
    marker = Marker(**fields)
    fill_header(marker.header, stamp_ns, config.frame)
    red, green, blue = _COLOURS.get(marker.ns, (0.0, 0.0, 0.0))
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    return marker


def _point(position: Array) -> Point:
    x, y, z = (*map(float, position), 0.0)[:3]
    return Point(x=x, y=y, z=z)
