"""What the states, inputs and terms of a robot are called."""

import re
from typing import Any

import numpy as np

PAYLOAD = "payload"
# A link's position, and then its rotation matrix row by row. Unlike angles or a quaternion, that
# has one value for each orientation, and ‖R − R*‖² = 8 sin²(θ/2) for an error of θ about any axis.
_POSE = "x", "y", "z", *(f"r{row}{column}" for row in "123" for column in "123")


def identifier(name: str) -> str:
    """Return the name of a joint or a link as a word that an expression or a key can hold."""
    return re.sub(r"^(?=\d)|\W", "_", name)


def pose_terms(link: str) -> tuple[str, ...]:
    return tuple(f"{identifier(link)}_{part}" for part in _POSE)


def pose_targets(link: str, position: Any, rotation: Any = None) -> dict[str, float]:
    """Return by name the targets that put `link` there. Without a `rotation`, that is open."""
    values = np.append(position, np.full(9, np.nan) if rotation is None else rotation)
    return dict(zip(pose_terms(link), values.tolist(), strict=True))
