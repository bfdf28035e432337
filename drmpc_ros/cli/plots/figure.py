"""The look that all figures share. Matplotlib is imported on first use, and pyplot never."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from textwrap import wrap
from typing import Any

import numpy as np

from drmpc_ros.config.settings import Config
from drmpc_ros.simulation.run import Run

Runs = dict[str, Run]
SUPPORT_ONLY, NO_MARGIN = BASELINES = "support only", "no margin"
FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
BLUE, ORANGE, GREEN, PINK, GREY, RED = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#8c8c8c",
    "#c1272d",
)
BOUND = {"color": RED, "linestyle": "--", "linewidth": 1.2}
_MAX_LABEL = 32
_STYLE: dict[Any, Any] = {
    # A name such as $x$ is the user's text, not a formula.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    # A common factor or offset would be printed where the legend is.
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-12, 12),
    "font.size": 10,
    "axes.grid": True,
    "grid.color": "#e8e8e8",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "agg.path.chunksize": 10_000,
}


def styled() -> AbstractContextManager[None]:
    """Return a block in which Matplotlib has our look."""
    from matplotlib import rc_context

    return rc_context(_STYLE)


@contextmanager
def drawing(path: Path, width: float, height: float) -> Iterator[Any]:
    """Give a figure of this size in inches, and save it when the block ends."""
    from matplotlib.figure import Figure

    with styled():
        figure = Figure((width, height), layout="constrained")
        yield figure
        figure.savefig(path, dpi=100, format=Path(path).suffix[1:].lower() or "png")


def colours(runs: Runs) -> dict[str, str]:
    """Return each run's colour. The baseline is grey."""
    others = [name for name in runs if name not in BASELINES]
    palette = (BLUE, ORANGE, GREEN, PINK)
    return {name: palette[others.index(name) % 4] if name in others else GREY for name in runs}


def trace(axes: Any, config: Config, values: Any, **style: Any) -> Any:
    """Draw one value for each step against time, and return the line."""
    return axes.plot(config.problem.period * np.arange(len(values)), values, **style)[0]


def curves(axes: Any, config: Config, runs: Runs, values: list[Any], **style: Any) -> None:
    """Draw a trace for each run, in its colour."""
    for each, colour in zip(values, colours(runs).values(), strict=True):
        # The baseline is wider, so that it shows where another run lies on it.
        trace(axes, config, each, color=colour, linewidth=1.8 if colour == GREY else 1.0, **style)


def label(name: str) -> str:
    """Return a user's name as one short line."""
    name = " ".join(name.split())
    return name if len(name) <= _MAX_LABEL else f"{name[: _MAX_LABEL - 1]}…"


def axis(name: str, unit: str) -> str:
    """Return the title of an axis. With no unit given, it is in whichever the model uses."""
    name = label(name)
    unit = f"({label(unit or 'model units')})"
    # A panel is about 18 letters high.
    return f"{name} {unit}" if len(name + unit) < 18 else "\n".join([*wrap(name, 18), unit])


def time_axis(axes: Any, seconds: float) -> None:
    """Label an axis of seconds, in hours if it spans many."""
    from matplotlib.ticker import AutoLocator, FuncFormatter

    class Hours(AutoLocator):
        def tick_values(self, vmin: float, vmax: float) -> Any:
            return np.asarray(super().tick_values(vmin / 3600, vmax / 3600)) * 3600

    in_hours = seconds > 3 * 3600
    if in_hours:
        axes.xaxis.set_major_locator(Hours())
        axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: f"{time / 3600:g}"))
    axes.set_xlabel("time (h)" if in_hours else "time (s)")
    axes.tick_params(labelbottom=True)


def legend(axes: Any, entries: dict[str, Any], columns: int = 4) -> None:
    """Put a legend above the axes, where it hides no data. `entries` maps text to an artist."""
    if entries:
        # Matplotlib drops a label that starts with an underscore.
        texts = [f" {text}" if text.startswith("_") else text for text in entries]
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
        box = axes.legend(
            entries.values(), texts, ncols=columns, frameon=False, fontsize=9, **place
        )
        for line in box.get_lines():
            line.set_linewidth(1.6)  # A hairline's colour cannot be told.
