"""Which of a path's orientations are meant."""

import numpy as np

from drmpc_ros.model.arrays import Array

# A path of up to this many poses was written by hand, and means what it says.
_BY_HAND = 3
_ROUNDING = 1e-6


def as_meant(poses: Array, orientations: str, unset: float = 0.0) -> Array:
    """Return the rows of x, y and yaw, with NaN for each yaw that does not count.

    Grid planners such as NavFn leave the identity in every pose but the goal. That is a yaw of
    `unset` here, if the path came from a frame that is turned by so much.
    """
    turned = np.abs(np.sin((poses[:-1, 2] - unset) / 2)) > _ROUNDING
    is_unset = len(poses) > _BY_HAND and not turned.any()
    if orientations == "use" or (orientations == "auto" and not is_unset):
        return poses
    meant = np.array(poses)
    meant[:-1, 2] = np.nan
    return meant
