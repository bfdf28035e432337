"""The kinematics and dynamics of a robot, as CasADi expressions.

The effort τ that gives the joints an acceleration a is, with D the damping,

    τ(q, v, a) = M(q) a + C(q, v) v + g(q) + D v

It comes from the recursive Newton-Euler algorithm (Featherstone, Rigid Body Dynamics Algorithms,
chapter 5), with each vector in its own body's frame. The rest follows from it:

    M = ∂τ/∂a        a = M⁻¹ (τ − τ(q, v, 0))        ∂a/∂(q, v) = −M⁻¹ ∂τ/∂(q, v)

The last is Carpentier and Mansard's (RSS 2018), and spares differentiating through M⁻¹.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from drmpc_ros.model.robots.robot import BASE, RigidBody, Robot
from drmpc_ros.model.robots.rotations import about

GRAVITY = 0.0, 0.0, -9.81


class _Inertia(NamedTuple):
    """The mass, its first moment, and the rotational inertia, about the body's origin."""

    mass: Any
    moment: Any
    rotational: Any

    def times(self, angular: ca.SX, linear: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return the angular and the linear momentum at this velocity."""
        return (
            self.rotational @ angular + ca.cross(self.moment, linear),
            self.mass * linear - ca.cross(self.moment, angular),
        )


class _Motion(NamedTuple):
    """A body's angular velocity and acceleration, and the acceleration of its origin."""

    spin: ca.SX
    spin_rate: ca.SX
    acceleration: ca.SX


def link_pose(robot: Robot, q: ca.SX, link: str) -> tuple[ca.SX, ca.SX]:
    """Return the rotation and the position of `link` in the root link's frame."""
    attachment = robot.links[link]
    rotation = ca.SX(attachment.pose[:3, :3])
    position = ca.SX(attachment.pose[:3, 3])
    index = attachment.body
    while index != BASE:
        turn, shift = _placement(robot.bodies[index], q)
        rotation = turn @ rotation
        position = turn @ position + shift
        index = robot.bodies[index].parent
    return rotation, position


@dataclass(frozen=True, eq=False)
class RigidDynamics:
    """`gravity` is in the root link's frame. A `payload` is a point mass at the link `carrier`.

    `rotors` adds to the diagonal of M, as the inertia of each joint's drive does.
    """

    robot: Robot
    gravity: tuple[float, ...] = GRAVITY
    carrier: str | None = None
    payload: Any = 0.0
    rotors: Any = 0.0

    def effort(self, q: ca.SX, v: ca.SX, a: ca.SX) -> ca.SX:
        """Return τ(q, v, a)."""
        bodies = self.robot.bodies
        still = ca.SX.zeros(3)
        placements = [_placement(body, q) for body in bodies]
        # A base that accelerates upward stands for gravity.
        motions = {BASE: _Motion(still, still, -ca.SX(self.gravity))}
        torques = {BASE: still}
        forces = {BASE: still}
        for index, body in enumerate(bodies):
            motion = motions[index] = _motion(body, motions[body.parent], placements[index], v, a)
            inertia = self._inertia(index)
            spin = motion.spin
            torque, force = inertia.times(motion.spin_rate, motion.acceleration)
            torques[index] = torque + ca.cross(spin, inertia.rotational @ spin)
            forces[index] = force + ca.cross(spin, ca.cross(spin, inertia.moment))

        efforts = ca.SX.zeros(q.numel())
        for index, body in reversed(list(enumerate(bodies))):
            joint = body.joint
            turn, shift = placements[index]
            carried = forces[index] if joint.kind == "prismatic" else torques[index]
            friction = joint.damping * body.multiplier * v[body.coordinate]
            efforts[body.coordinate] += body.multiplier * (ca.dot(joint.axis, carried) + friction)
            force = turn @ forces[index]
            forces[body.parent] = forces[body.parent] + force
            torque = turn @ torques[index] + ca.cross(shift, force)
            torques[body.parent] = torques[body.parent] + torque
        return efforts + ca.SX(self.rotors) * a

    def mass_matrix(self, q: ca.SX) -> ca.SX:
        a = ca.SX.sym("a", q.numel())
        M = ca.jacobian(self.effort(q, ca.SX.zeros(a.shape), a), a)
        # Taken from one triangle, the other's operations are never done.
        return ca.triu2symm(ca.triu(ca.densify(M)))

    def acceleration(self, q: ca.SX, v: ca.SX, effort: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return a, and its Jacobian by [q, v, effort]."""
        a = ca.SX.sym("a", q.numel())
        factors = ca.ldl(self.mass_matrix(q), False)
        bias = self.effort(q, v, ca.SX.zeros(a.shape))
        acceleration = ca.ldl_solve(effort - bias, *factors)
        slopes = ca.jacobian(self.effort(q, v, a), ca.vertcat(q, v))
        slopes = ca.substitute(slopes, a, acceleration)
        columns = ca.densify(ca.horzcat(-slopes, ca.SX.eye(q.numel())))
        return acceleration, ca.ldl_solve(columns, *factors)

    def _inertia(self, body: int) -> _Inertia:
        """Return the sum over the links that are fixed to the body, by the parallel axes."""
        mass = 0.0
        moment = ca.SX.zeros(3)
        rotational = ca.SX.zeros(3, 3)
        for attachment in self.robot.links.values():
            if attachment.body != body:
                continue
            link = attachment.link
            turn = attachment.pose[:3, :3]
            shift = attachment.pose[:3, 3]
            rotational += turn @ link.inertia @ turn.T
            points = [(link.mass, turn @ link.centre + shift)]
            if link.name == self.carrier:
                points.append((self.payload, shift))
            for point_mass, at in points:
                mass += point_mass
                moment += point_mass * ca.SX(at)
                rotational += point_mass * ca.SX(at @ at * np.eye(3) - np.outer(at, at))
        return _Inertia(mass, moment, rotational)


def _placement(body: RigidBody, q: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Return the rotation and the position of `body` in its parent's frame."""
    position = body.multiplier * q[body.coordinate] + body.offset
    turn = ca.SX(body.origin[:3, :3])
    shift = ca.SX(body.origin[:3, 3])
    if body.joint.kind == "prismatic":
        return turn, shift + turn @ body.joint.axis * position
    return turn @ about(body.joint.axis, ca.cos(position), ca.sin(position)), shift


def _motion(
    body: RigidBody, parent: _Motion, placement: tuple[ca.SX, ca.SX], v: ca.SX, a: ca.SX
) -> _Motion:
    turn, shift = placement
    swept = ca.cross(parent.spin_rate, shift) + ca.cross(parent.spin, ca.cross(parent.spin, shift))
    spin = turn.T @ parent.spin
    spin_rate = turn.T @ parent.spin_rate
    acceleration = turn.T @ (parent.acceleration + swept)
    axis = ca.SX(body.multiplier * body.joint.axis)
    own_velocity = axis * v[body.coordinate]
    own_acceleration = axis * a[body.coordinate]
    coupling = ca.cross(spin, own_velocity)
    if body.joint.kind == "prismatic":
        return _Motion(spin, spin_rate, acceleration + own_acceleration + 2 * coupling)
    return _Motion(spin + own_velocity, spin_rate + own_acceleration + coupling, acceleration)
