"""The settings of the two actions."""

import math
from typing import Any

from drmpc_ros.config.building.checked import checked
from drmpc_ros.config.keys.actions import KEYS
from drmpc_ros.config.messages.actions import ActionSettings, CostmapSettings
from drmpc_ros.config.reading.parsed import Parsed

# Cells along a side of the costmap. It is built between two periods, so it must stay quick.
MAX_CELLS = 400


def build_actions(parsed: Parsed) -> ActionSettings:
    """Return the keys of the actions and of the costmap. Mistakes go into `parsed`."""
    limits: dict[str, Any] = {
        key.name.partition(".")[2]: checked(parsed, key.name) or math.inf
        for key in KEYS
        if key.kind == "number" and key.name.startswith("follow_")
    }
    plugins = {
        key.name: checked(parsed, key.name)
        for key in KEYS
        if key.kind == "names" and key.name in parsed.given
    }
    serve, silent = (bool(checked(parsed, f"follow_path.{name}")) for name in ("serve", "silent"))
    return ActionSettings(serve, silent, costmap=_costmap(parsed), **limits, **plugins)


def _costmap(parsed: Parsed) -> CostmapSettings:
    size = checked(parsed, "costmap.size")
    resolution = checked(parsed, "costmap.resolution")
    if size and resolution and round(size / resolution) > MAX_CELLS:
        parsed.found.append(
            f"costmap.size is {size:g} m, which is {size / resolution:.0f} cells of "
            f"costmap.resolution, past the limit of {MAX_CELLS}. Make it smaller or coarser."
        )
    return CostmapSettings(size, resolution)
