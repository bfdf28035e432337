"""A horizon and weights that suit a robot of any size, and the targets of its links.

Each joint's error weighs 1 per rad² or m², and the other weights make it settle at the bandwidth ω,
with critical damping. With I the joint's inertia and D its damping, a stage costs

    velocity control:  q² + (u / ω)²
    effort control:    q² + 2 (v / ω)² + (u / (I ω² + D ω))²
"""

import math
from typing import Any

import numpy as np

from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.model.arrays import numbers, show
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.robots.names import pose_targets, pose_terms
from drmpc_ros.model.robots.rotations import from_angles
from drmpc_ros.model.robots.sizes import joint_inertias, longest_lever
from drmpc_ros.model.robots.system import RobotSystem

# In rad/s. Above these, the lags that a URDF leaves out begin to count.
_BANDWIDTHS = {"velocity": 5.0, "effort": 15.0}
# ω times the period is at most this, so that a command may come a period late.
_PER_PERIOD = 0.15
# The horizon covers this many time constants, within these numbers of steps.
_LOOK_AHEAD = 2.0
_STEPS = 10, 30


def cost_defaults(parsed: Parsed, system: RobotSystem) -> dict[str, Any]:
    """Return values for the keys of the cost and of the links' targets. Raises InputError."""
    period = parsed["period"]
    control = parsed.get("model.control", "velocity")
    bandwidth = min(_BANDWIDTHS[control], _PER_PERIOD / period)
    steps = int(np.clip(round(_LOOK_AHEAD / bandwidth / period), *_STEPS))
    found: dict[str, Any] = {"horizon": steps + parsed["model.delay_steps"]}
    if "cost.stage" in parsed.given:
        return found | _link_defaults(parsed, system)
    ones = np.ones(system.n_inputs)
    if control == "velocity":
        found["cost.Q"] = ones
        found["cost.R"] = ones / bandwidth**2
    else:
        found["cost.Q"] = np.append(ones, 2 * ones / bandwidth**2)
        inertias = np.median(joint_inertias(system.robot), axis=0)
        dampings = np.array([joint.damping for joint in system.robot.joints])
        found["cost.R"] = 1 / (inertias * bandwidth**2 + dampings * bandwidth) ** 2
    return found | _link_defaults(parsed, system)


def _link_defaults(parsed: Parsed, system: RobotSystem) -> dict[str, Any]:
    """The last link's terms have weights, and so has any other's that is given a target."""
    found = {}
    for link in system.links:
        # An error of the link's position weighs as much as that of a joint with half the lever.
        per_metre = 2 / (longest_lever(system.robot, link) or 1.0)
        for name, weight in zip(pose_terms(link), [per_metre**2] * 3 + [1.0] * 9, strict=True):
            is_wanted = link == system.links[-1] or f"reference.values.{name}" in parsed.given
            if is_wanted and f"cost.weights.{name}" not in parsed.given:
                found[f"cost.weights.{name}"] = weight
                found[f"reference.values.{name}"] = math.nan
    targets = _pose(parsed, system) if "reference.pose" in parsed.given else {}
    return found | {f"reference.values.{name}": value for name, value in targets.items()}


def _pose(parsed: Parsed, system: RobotSystem) -> dict[str, float]:
    pose = numbers(parsed["reference.pose"], "reference.pose")
    if not system.links:
        raise InputError("reference.pose is set, but model.links names no link to move there.")
    if pose.shape not in ((3,), (6,)):
        raise InputError(
            f"reference.pose is {show(pose)}, but should be x, y, z, or those and roll, pitch, yaw."
        )
    rotation = from_angles(*pose[3:]) if len(pose) == 6 else None
    return pose_targets(system.links[-1], pose[:3], rotation)
