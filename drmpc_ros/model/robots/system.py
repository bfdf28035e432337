"""A robot as a continuous-time system, with the pose of some of its links as terms."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import casadi as ca
import numpy as np

from drmpc_ros.model.arrays import Array, vector
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.nonlinear.system import NonlinearSystem
from drmpc_ros.model.robots.dynamics import GRAVITY, RigidDynamics, link_pose
from drmpc_ros.model.robots.names import PAYLOAD, identifier, pose_terms
from drmpc_ros.model.robots.robot import Robot
from drmpc_ros.model.robots.sizes import rotor_inertias
from drmpc_ros.model.system import MAX_DIMENSION

MAX_TERM_LINKS = 32


@dataclass(frozen=True, eq=False)
class RobotSystem(NonlinearSystem):
    """Build one with `robot_system`. Its first states are the positions of `robot.joints`."""

    robot: Robot = None  # type: ignore[assignment]
    links: tuple[str, ...] = ()

    def describe(self) -> list[str]:
        joints = self.robot.joints
        has_effort = self.n_states > len(joints)
        lines = [f"{', '.join(joint.name for joint in joints)}, from the link {self.robot.root}"]
        lines += [
            f"{body.joint.name} follows {joints[body.coordinate].name}"
            for body in self.robot.bodies
            if body.joint.mimic
        ]
        lines.append("M(q) dv/dt + C(q, v) v + g(q) + D v = u" if has_effort else "dq/dt = u")
        for link in self.links:
            terms = pose_terms(link)
            lines.append(f"{', '.join(terms[:4])} to {terms[-1]} = the pose of {link}")
        return lines + [f"{name} = {value:.10g}" for name, value in self.parameters.items()]

    def pose(self, link: str, state: Array) -> Pose:
        """Return where `link` is in the root link's frame."""
        rotation, position = link_pose(self.robot, ca.SX(state), link)
        return Pose(ca.DM(position).full().ravel(), ca.DM(rotation).full())


def robot_system(
    robot: Robot,
    control: str = "velocity",
    links: Sequence[str] = (),
    gravity: Sequence[float] = GRAVITY,
    shortest: float = 0.0,
) -> RobotSystem:
    """Return the system, to be `discretised`. Raises InputError.

    Under `velocity` control its states are the joints' positions. Under `effort` their velocities
    follow, and the parameter `payload` is a mass at the last of `links`. Each of those gives the
    terms LINK_x, LINK_y, LINK_z, and LINK_r11 to LINK_r33 for its rotation matrix. No joint's
    damping acts in less than the `shortest` time.
    """
    if control not in ("velocity", "effort"):
        raise InputError(f"model.control is {control!r:.60}, but should be velocity or effort.")
    if control == "effort" and len(robot.joints) > (most := MAX_DIMENSION // 2):
        raise SizeError(
            f"model.control: effort takes at most {most} joints, and {robot.joints[most].name:.60} "
            "is one more. Choose fewer in model.joints."
        )
    for link in links:
        if link not in robot.links:
            close = difflib.get_close_matches(link[:100], robot.links, n=3)
            raise InputError(
                f"model.links has {link:.60}, which is no link of the robot. "
                f"It has {', '.join(close or robot.links):.400}."
            )
    if len(links) > MAX_TERM_LINKS:
        raise SizeError(f"model.links has {len(links)} names, past the limit of {MAX_TERM_LINKS}.")
    pull = tuple(vector(gravity, "model.gravity", 3, "axis").tolist())
    system = _system(robot, control, tuple(links), pull, shortest)
    return replace(system, robot=robot, links=tuple(links))


@lru_cache(maxsize=4)
def _system(
    robot: Robot, control: str, links: tuple[str, ...], gravity: tuple[float, ...], shortest: float
) -> Any:
    n = len(robot.joints)
    positions = [identifier(joint.name) for joint in robot.joints]
    velocities = [f"{name}_velocity" for name in positions]
    endless = [identifier(joint.name) for joint in robot.joints if joint.kind == "continuous"]
    terms = {pose_terms(link): partial(_pose, robot, link) for link in links}
    if control == "velocity":
        return RobotSystem.create(
            lambda x, u: u, positions, velocities, terms=terms, angles=endless
        )
    rotors = rotor_inertias(robot, shortest)

    def accelerated(x: ca.SX, u: ca.SX, p: Any) -> tuple[ca.SX, ca.SX]:
        dynamics = RigidDynamics(robot, gravity, rotors=rotors)
        if links:
            dynamics = replace(dynamics, carrier=links[-1], payload=p[PAYLOAD])
        return dynamics.acceleration(x[:n], x[n:], u)

    def rates(x: ca.SX, u: ca.SX, p: Any = None) -> ca.SX:
        return ca.vertcat(x[n:], accelerated(x, u, p)[0])

    def jacobian(x: ca.SX, u: ca.SX, p: Any = None) -> ca.SX:
        return ca.vertcat(np.eye(n, 3 * n, n), accelerated(x, u, p)[1])

    return RobotSystem.create(
        rates,
        positions + velocities,
        [f"{name}_effort" for name in positions],
        parameters={PAYLOAD: 0.0} if links else {},
        terms=terms,
        jacobian=jacobian,
        angles=endless,
    )


def _pose(robot: Robot, link: str, x: ca.SX) -> ca.SX:
    rotation, position = link_pose(robot, x, link)
    return ca.vertcat(position, ca.vec(rotation.T))
