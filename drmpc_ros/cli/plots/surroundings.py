"""A base among obstacles, from above: its plan, its footprint and its margin."""

from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import BLUE, GREEN, GREY, ORANGE, RED
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import as_complex, as_rows
from drmpc_ros.simulation.run import Run
from drmpc_ros.simulation.world.world import PERSON_RADIUS, Scene, WorldRecord

DARK = "#404040"
# The footprint is drawn at this many places along the way.
_PLACES = 12


def draw_surroundings(axes: Any, run: Run) -> dict[str, Any]:
    """Draw the world, the base along its way, and the plan at its nearest pass.

    Return the artists for a legend, by name.
    """
    record = run.world
    if record is None:
        return {}
    entries = {}
    scenes = record.scenes
    draw_fixtures(axes, record)
    for beat in np.swapaxes([scene.people for scene in scenes], 0, 1):
        (entries["people"],) = axes.plot(*beat.T, color=ORANGE, alpha=0.5, linewidth=1)
    driven = np.r_[0, np.abs(np.diff(as_complex(run.states[: len(scenes)]))).cumsum()]
    for step in np.unique(driven.searchsorted(np.linspace(0, driven[-1], _PLACES))):
        entries |= draw_base(axes, run.states[step], scenes[step], alpha=0.15)
    nearest = int(record.clearances[: len(scenes)].argmin())
    return entries | draw_scene(axes, run.states[nearest], scenes[nearest])


def draw_fixtures(axes: Any, record: WorldRecord) -> None:
    """Draw the posts and the walls."""
    for x, y, radius in record.posts:
        _disc(axes, x, y, radius, color=DARK)
    for wall in record.walls:
        axes.plot(wall[::2], wall[1::2], color=DARK, linewidth=2.5, solid_capstyle="round")


def draw_base(axes: Any, pose: Array, scene: Scene, alpha: float) -> dict[str, Any]:
    if scene.picture is None:
        return {}
    footprint, margin = (
        placed(each, pose) for each in (scene.picture.footprint, scene.picture.margin)
    )
    return {
        "footprint": axes.fill(*footprint.T, color=BLUE, alpha=alpha, linewidth=0, zorder=4)[0],
        "margin": axes.plot(*margin.T, color=RED, alpha=min(1, 3 * alpha), linewidth=1, zorder=4)[
            0
        ],
    }


def draw_scene(axes: Any, pose: Array, scene: Scene) -> dict[str, Any]:
    """Draw one moment: the people with their predictions, the plan and the base."""
    entries = {}
    for x, y in scene.people:
        entries["people"] = _disc(axes, x, y, PERSON_RADIUS, color=ORANGE)
    for x, y, radius in () if scene.picture is None else scene.picture.tracks.reshape(-1, 3):
        entries["predicted"] = _disc(axes, x, y, radius, color=ORANGE, alpha=0.13)
    if scene.plan is not None:
        (entries["plan"],) = axes.plot(*scene.plan[:, :2].T, color=GREEN, linewidth=2.5, zorder=5)
    return entries | draw_base(axes, pose, scene, alpha=0.9)


def draw_path(axes: Any, run: Run) -> dict[str, Any]:
    if run.path is None:
        return {}
    return {"path": axes.plot(*run.path[:, :2].T, "--", color=GREY, linewidth=1)[0]}


def placed(outline: Array, pose: Array) -> Array:
    """Return rows of the body's frame in the fixed one."""
    return as_rows(as_complex(pose) + as_complex(outline) * np.exp(1j * pose[2]))


def _disc(axes: Any, x: float, y: float, radius: float, **style: Any) -> Any:
    from matplotlib.patches import Circle

    return axes.add_patch(Circle((x, y), radius, linewidth=0, zorder=3, **style))
