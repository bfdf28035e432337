"""The constraints on position, as outlines."""

import itertools

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint, HalfSpace, Quadratic
from drmpc_ros.ros.messages.visualization.markers import marker, point

_ANGLES = np.linspace(0, 2 * np.pi, 49)
# Consecutive points pair up into the segments of a LINE_LIST.
_CIRCLE = np.repeat(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), 2, axis=0)[1:-1]
_LINE = np.array([[-1.0], [1.0]])
_GRID = np.array([[x, y] for x in np.linspace(-1, 1, 5) for y in (-1.0, 1.0)])
# Cells along each side of the grid on which an expression is traced.
_CELLS = 48


def constraint_markers(config: Config, back_offs: dict[str, float], stamp_ns: int) -> MarkerArray:
    """Return a marker that deletes all earlier ones, then the constraints on position alone.

    Each has its outline in the namespace `bound`, its name in `name`, and in `back_off` the
    outline on which its left-hand side is lower by the back-off.
    """
    markers = [marker(config.frame, stamp_ns, action=Marker.DELETEALL)]
    shown = [c for c in config.problem.constraints if _on_position(c, config)]
    middle, reach = _scene(config, shown)
    for number, constraint in enumerate(shown):
        for role, margin in (("bound", 0.0), ("back_off", back_offs.get(constraint.name, np.nan))):
            points = _outline(constraint, config, margin, middle, reach)
            if not len(points):
                continue
            lines = marker(config.frame, stamp_ns, ns=role, id=number, type=Marker.LINE_LIST)
            lines.points = [point(row) for row in points]
            lines.scale.x = reach / 150
            markers.append(lines)
            if role == "bound":
                label = marker(config.frame, stamp_ns, ns="name", id=number, text=constraint.name)
                label.type = Marker.TEXT_VIEW_FACING
                label.scale.z = reach / 15
                label.pose.position = point(points[:2].mean(axis=0))
                markers.append(label)
    return MarkerArray(markers=markers)


def _on_position(constraint: Constraint, config: Config) -> bool:
    if isinstance(constraint, HalfSpace):
        used = constraint.a != 0
        bound = constraint.b
    elif isinstance(constraint, Quadratic):
        used = constraint.G.any(axis=0) | (constraint.g != 0)
        bound = constraint.gamma
    else:
        anywhere = np.random.default_rng(0).normal(size=(8, config.problem.system.n_states))
        used = np.nan_to_num(constraint.gradient(anywhere)).any(axis=0)
        bound = 0.0
    return bool(np.isfinite(bound)) and set(np.flatnonzero(used)) <= set(config.position)


def _scene(config: Config, shown: list[Constraint]) -> tuple[Array, float]:
    """Return a middle and a half-width that take in the set-points and each constraint."""
    plant = config.plant
    axes = list(config.position)
    references = () if plant.references is None else plant.references
    points = np.vstack([config.reference, plant.initial_state, *references])[:, axes]
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    points = np.vstack([points, *(_outline(c, config, 0.0, middle, 0.0) for c in shown)])
    return middle, 1.25 * float(np.abs(points - middle).max(initial=0.0)) or 1.0


def _outline(
    constraint: Constraint, config: Config, margin: float, middle: Array, reach: float
) -> Array:
    """Return the ends of the segments that draw excess(x) + margin = 0."""
    axes = list(config.position)
    nothing = np.empty((0, len(axes)))
    if not np.isfinite(margin):
        return nothing
    if isinstance(constraint, HalfSpace):
        return _wall(constraint.a[axes], constraint.b - margin, middle, reach)
    if not isinstance(constraint, Quadratic):
        return _contour(constraint, config, margin, middle, reach) if reach else nothing
    G = constraint.G[np.ix_(axes, axes)]
    g = constraint.g[axes]
    values, vectors = np.linalg.eigh(G)
    positive = values > 1e-12 * values[-1]
    flat = vectors[:, ~positive]
    values = values[positive]
    vectors = vectors[:, positive]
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


def _contour(
    constraint: Constraint, config: Config, margin: float, middle: Array, reach: float
) -> Array:
    """Trace the outline by marching squares, in the plane of x and y through `middle`."""
    ticks = np.linspace(-reach, reach, _CELLS + 1)
    places = np.tile(middle, (len(ticks), len(ticks), 1))
    places[..., :2] += np.dstack(np.meshgrid(ticks, ticks))
    states = np.zeros((*places.shape[:2], config.problem.system.n_states))
    states[..., list(config.position)] = places
    grid = np.dstack([places, constraint.excess(states) + margin])
    corners = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
    starts = corners[np.isfinite(corners).all(axis=(2, 3))]
    ends = np.roll(starts, -1, axis=1)
    # Going round a cell, the sign changes an even number of times, so the crossings pair up.
    crossed = (starts[..., -1] > 0) != (ends[..., -1] > 0)
    start = starts[crossed]
    end = ends[crossed]
    return (start + (end - start) * start[:, -1:] / (start - end)[:, -1:])[:, :-1]


def _wall(a: Array, b: float, middle: Array, reach: float) -> Array:
    along = np.linalg.svd(a[None])[2][1:]
    pattern = _LINE if len(along) == 1 else np.vstack([_GRID, _GRID[:, ::-1]])
    return middle + a * (b - a @ middle) / (a @ a) + reach * pattern @ along
