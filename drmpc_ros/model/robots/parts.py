"""The links and joints of a URDF, in SI units."""

import math
from dataclasses import dataclass, field

import numpy as np

from drmpc_ros.model.arrays import Array

MOVING = "revolute", "continuous", "prismatic"


@dataclass(frozen=True, eq=False)
class Link:
    """`inertia` is about the `centre` of mass. Both are in the link's frame."""

    name: str
    mass: float = 0.0
    centre: Array = field(default_factory=lambda: np.zeros(3))
    inertia: Array = field(default_factory=lambda: np.zeros((3, 3)))


@dataclass(frozen=True)
class Mimic:
    """The joint's position is `multiplier` times that of `leader`, plus `offset`."""

    leader: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class JointLimits:
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    effort: float = math.inf


@dataclass(frozen=True, eq=False)
class UrdfJoint:
    """`origin` is the 4 by 4 pose of `child` in `parent` at position 0. `axis` has length 1."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Array
    axis: Array
    limits: JointLimits
    damping: float
    mimic: Mimic | None
