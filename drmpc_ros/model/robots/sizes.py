"""How large and how heavy a robot is, and whether its inertias make sense."""

from functools import lru_cache

import casadi as ca
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.robots.dynamics import RigidDynamics, link_pose
from drmpc_ros.model.robots.robot import BASE, Robot

# A mass matrix is singular where a pivot is below this share of its diagonal entry.
_SINGULAR = 1e-10
_SAMPLES = 15


@lru_cache(maxsize=4)
def joint_inertias(robot: Robot) -> Array:
    """Return the effort that each joint needs for a unit of acceleration, while the others yield.

    That is 1 / (M⁻¹)ᵢᵢ, in a row for each of some poses. Raises InputError if M is singular.
    """
    _require_physical(robot)
    q = ca.SX.sym("q", len(robot.joints))
    matrices = _over_the_range(robot, q, RigidDynamics(robot).mass_matrix(q))
    _require_regular(robot, matrices[-1])
    return 1 / np.linalg.pinv(matrices).diagonal(axis1=1, axis2=2)


def rotor_inertias(robot: Robot, shortest: float) -> Array:
    """Return the inertia that keeps each joint's time constant, I / damping, at least `shortest`.

    A URDF gives a drive's damping but not its rotor, which leaves a light wrist far stiffer than it
    is. Integrating that would take most of a step's time.
    """
    dampings = np.array([joint.damping for joint in robot.joints])
    return np.maximum(dampings * shortest - joint_inertias(robot).min(axis=0), 0.0)


@lru_cache(maxsize=16)
def longest_lever(robot: Robot, link: str) -> float:
    """Return the most metres that `link` moves for a unit of any one joint."""
    q = ca.SX.sym("q", len(robot.joints))
    jacobians = _over_the_range(robot, q, ca.jacobian(link_pose(robot, q, link)[1], q))
    return float(np.linalg.norm(jacobians, axis=1).max())


def _over_the_range(robot: Robot, q: ca.SX, expression: ca.SX) -> Array:
    """Return its values at some positions q. The first is 0, where axes tend to line up."""
    ends = np.array([(each.lower, each.upper) for each in robot.limits])
    nearest_to_zero = np.clip(0.0, ends[:, :1], ends[:, 1:])
    lower, upper = np.clip(ends, nearest_to_zero - np.pi, nearest_to_zero + np.pi).T
    positions = np.random.default_rng(0).uniform(lower, upper, (_SAMPLES, len(ends)))
    positions[0] = nearest_to_zero.ravel()
    function = ca.Function("sampled", [q], [expression])
    return np.array([function(at).full() for at in positions])


def _require_physical(robot: Robot) -> None:
    for name, attachment in robot.links.items():
        moments = np.linalg.eigvalsh(attachment.link.inertia)
        # A thin rod's inertia, as printed with a few digits, may be slightly indefinite.
        if attachment.body != BASE and moments[0] < -1e-3 * moments[-1]:
            raise InputError(
                f"The link {name:.60} has an inertia with a negative moment, {moments[0]:.3g}. "
                "Check its <inertia>, which model.control: effort needs."
            )


def _require_regular(robot: Robot, M: Array) -> None:
    """Eliminate the joints from the last to the first, until one is left with no inertia."""
    left = M.copy()
    for index, joint in reversed(list(enumerate(robot.joints))):
        if not left[index, index] > _SINGULAR * M[index, index]:
            raise InputError(
                f"The joint {joint.name:.60} moves no inertia of its own, so an effort on it has "
                f"no defined result. Give the link {joint.child:.60} an <inertial>, or use "
                "model.control: velocity."
            )
        left -= np.outer(left[index], left[index]) / left[index, index]
