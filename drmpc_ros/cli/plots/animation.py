"""A run of a base as an animated GIF, in real time."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import BLUE, RED, legend, styled
from drmpc_ros.cli.plots.surroundings import draw_fixtures, draw_path, draw_scene
from drmpc_ros.model.errors import InputError
from drmpc_ros.simulation.run import Run

# Seconds for each frame, unless the period is longer or there would be more than MAX_FRAMES.
FRAME, MAX_FRAMES = 0.1, 400
_WIDTH, _DPI, _COLOURS = 9.0, 100, 96


def save_animation(run: Run, path: Path) -> None:
    """Write the run from above. Raises InputError if it had no world, and OSError."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    if run.world is None:
        raise InputError(
            "--animate shows a base among obstacles, but this plant has none. Set plant.posts, "
            "plant.walls or plant.people, or start from the configuration navigation."
        )
    scenes = run.world.scenes
    period = run.problem.period
    stride = max(round(FRAME / period), math.ceil(len(scenes) / MAX_FRAMES), 1)
    low, high = _corners(run)
    height = float(np.clip(_WIDTH * (high[1] - low[1]) / (high[0] - low[0]), 2.0, _WIDTH))
    with styled():
        canvas = FigureCanvasAgg(Figure((_WIDTH, height + 0.55), _DPI))
        share = 0.27 / (height + 0.55)
        axes = canvas.figure.add_axes((0.01, share, 0.98, 1 - 2 * share))
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.set_axis_off()
        draw_fixtures(axes, run.world)
        entries = draw_path(axes, run)
        fixed: set[Any] = set(axes.get_children())
        legend(axes, _draw(axes, run, len(scenes) // 2) | entries, columns=8)
        fixed.add(axes.get_legend())
        frames = []
        background = None
        for step in range(0, len(scenes), stride):
            for artist in set(axes.get_children()) - fixed:
                artist.remove()
            if background is None:
                canvas.draw()
                background = canvas.copy_from_bbox(canvas.figure.bbox)
            canvas.restore_region(background)
            _draw(axes, run, step)
            for artist in sorted(axes.get_children(), key=lambda each: each.zorder):
                if artist not in fixed:
                    axes.draw_artist(artist)
            frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    # With one palette, the file holds only what changes from frame to frame.
    palette = frames[len(frames) // 2].quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    duration = min(1000 * stride * period, 1000)
    first.save(path, "GIF", save_all=True, append_images=rest, duration=duration, loop=0)


def _draw(axes: Any, run: Run, step: int) -> dict[str, Any]:
    assert run.world is not None
    scene = run.world.scenes[step]
    entries = {}
    axes.plot(*run.states[: step + 1, :2].T, color=BLUE, linewidth=1)
    if scene.picture is not None:
        (entries["scan"],) = axes.plot(*scene.picture.points.T, ".", color=RED, markersize=2)
    words = [f"{step * run.problem.period:.1f} s"]
    if "obstacles" in run.back_offs:
        words.append(f"learned margin {1000 * run.back_offs['obstacles'][step]:.0f} mm")
    words += ["arrived"] * run.arrived[step] + ["blocked"] * run.blocked[step]
    axes.text(0.01, -0.01, "     ".join(words), transform=axes.transAxes, va="top")
    return draw_scene(axes, run.states[step], scene) | entries


def _corners(run: Run) -> tuple[Any, Any]:
    """Return the corners of a box round all there is to see."""
    assert run.world is not None
    world = run.world
    # Where there are walls, people may walk out of the picture.
    people = [scene.people for scene in world.scenes if not len(world.walls)]
    points = np.vstack([run.states[:, :2], world.posts[:, :2], world.walls.reshape(-1, 2), *people])
    border = 0.1 + 0.01 * np.ptp(points, axis=0).max() + 0.5 * (not len(world.walls))
    return points.min(axis=0) - border, points.max(axis=0) + border
