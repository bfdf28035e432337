"""What to draw of a base's surroundings."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import Footprint, as_rows
from drmpc_ros.navigation.perception.tracks import Crowd

# Each track is shown at these times from now, in seconds.
_SHOWN = np.array([0.0, 0.5, 1.0, 1.5])


@dataclass(frozen=True, eq=False)
class Picture:
    """Rows of x and y. Both outlines are in the body's frame.

    `margin` is the line that nothing should enter. `tracks` has the x, y and radius, with the
    margin, of each track at a few times from now.
    """

    footprint: Array
    margin: Array
    points: Array
    tracks: Array
    detour: Array | None

    @classmethod
    def of(
        cls,
        footprint: Footprint,
        kept: float,
        points: Array,
        crowd: Crowd | None,
        detour: Array | None,
    ) -> "Picture":
        """Return the picture of a base that keeps `kept` metres from the points."""
        tracks = np.zeros((0, len(_SHOWN), 3))
        if crowd is not None:
            predicted, margins = crowd.ahead(_SHOWN)
            tracks = np.dstack([as_rows(predicted.T), (crowd.radii + margins).T])
        outline = as_rows(footprint.outline())
        return cls(outline, as_rows(footprint.outline(kept)), as_rows(points), tracks, detour)
