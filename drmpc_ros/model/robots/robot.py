"""A URDF as a tree of rigid bodies, of which each moves with one of the controlled joints."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.robots.parts import MOVING, JointLimits, Link, Mimic, UrdfJoint
from drmpc_ros.model.robots.rotations import about, tidied
from drmpc_ros.model.robots.urdf import links_and_joints

# The Jacobian of the dynamics grows with the square of this.
MAX_BODIES = 32
BASE = -1


@dataclass(frozen=True, eq=False)
class RigidBody:
    """What `joint` moves. `origin` is its pose in the body `parent`, at position 0.

    The position is `multiplier` times that of the controlled joint `coordinate`, plus `offset`.
    """

    joint: UrdfJoint
    parent: int
    origin: Array
    coordinate: int
    multiplier: float
    offset: float


@dataclass(frozen=True, eq=False)
class Attachment:
    """A link is fixed to `body`, or to the BASE, with this 4 by 4 `pose` in it."""

    link: Link
    body: int
    pose: Array


@dataclass(frozen=True, eq=False)
class Robot:
    """`joints` are the controlled ones. In `bodies`, a parent comes before its children."""

    root: str
    joints: tuple[UrdfJoint, ...]
    bodies: tuple[RigidBody, ...]
    links: Mapping[str, Attachment]

    @staticmethod
    def from_urdf(text: str, joints: Sequence[str] = ()) -> "Robot":
        """Return the robot, with all that is not among `joints` fixed at position 0.

        Without `joints` it has all that move by themselves. A mimic joint follows its leader.
        Raises an InputError that names the joint or link at fault.
        """
        return _robot(text, tuple(joints))

    @property
    def limits(self) -> list[JointLimits]:
        """Those of each controlled joint, narrowed so that its followers keep their speed limits.

        A follower's range is often only its leader's, copied, so it does not count.
        """
        found = []
        for coordinate, joint in enumerate(self.joints):
            velocity = min(
                body.joint.limits.velocity / abs(body.multiplier) if body.multiplier else math.inf
                for body in self.bodies
                if body.coordinate == coordinate
            )
            found.append(replace(joint.limits, velocity=velocity))
        return found


@lru_cache(maxsize=4)
def _robot(text: str, chosen: tuple[str, ...]) -> Robot:
    link_list, joint_list = links_and_joints(text)
    _require_once([link.name for link in link_list], "There are two links called {}.")
    _require_once([joint.name for joint in joint_list], "There are two joints called {}.")
    links = {link.name: link for link in link_list}
    joints = {joint.name: joint for joint in joint_list}
    root, outward = _tree(links, joint_list)
    controlled = _controlled(joints, chosen)

    bodies: list[RigidBody] = []
    attached = {root: Attachment(links[root], BASE, np.eye(4))}
    for joint in outward:
        parent = attached[joint.parent]
        mimic = _followed(joint, joints)
        origin = tidied(parent.pose @ joint.origin)
        if mimic.leader in controlled:
            drive = controlled.index(mimic.leader), mimic.multiplier, mimic.offset
            attached[joint.child] = Attachment(links[joint.child], len(bodies), np.eye(4))
            bodies.append(RigidBody(joint, parent.body, origin, *drive))
        else:
            pose = origin @ _moved(joint, mimic.offset)
            attached[joint.child] = Attachment(links[joint.child], parent.body, pose)
    if len(bodies) > MAX_BODIES:
        raise SizeError(
            f"It has {len(bodies)} joints that move, past the limit of {MAX_BODIES} from "
            f"{bodies[MAX_BODIES].joint.name:.60} on. Choose fewer in model.joints."
        )
    return Robot(root, tuple(joints[name] for name in controlled), tuple(bodies), attached)


def _require_once(names: Sequence[str], message: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(message.format(name[:60]))


def _tree(links: Mapping[str, Link], joints: Sequence[UrdfJoint]) -> tuple[str, list[UrdfJoint]]:
    """Return the root link, and the joints from there outward."""
    below: dict[str, list[UrdfJoint]] = {name: [] for name in links}
    above: dict[str, UrdfJoint] = {}
    for joint in joints:
        for end in joint.parent, joint.child:
            if end not in links:
                raise InputError(f"The joint {joint.name:.60} joins {end:.60}, which is no link.")
        if (other := above.setdefault(joint.child, joint)) is not joint:
            raise InputError(
                f"The link {joint.child:.60} is the child of both {other.name:.60} and "
                f"{joint.name:.60}, but a URDF has no closed loops."
            )
        below[joint.parent].append(joint)
    if not links:
        raise InputError("It has no <link>.")
    roots = [name for name in links if name not in above]
    if len(roots) > 1:
        raise InputError(f"No joints connect the links {roots[0]:.60} and {roots[1]:.60}.")
    outward = list(below[roots[0]]) if roots else []
    for joint in outward:
        outward.extend(below[joint.child])
    if stray := [joint for joint in joints if joint not in outward]:
        raise InputError(f"The joint {stray[0].name:.60} is on or behind a loop of links.")
    return roots[0], outward


def _controlled(joints: Mapping[str, UrdfJoint], chosen: Sequence[str]) -> list[str]:
    free = [name for name, joint in joints.items() if joint.kind != "fixed" and not joint.mimic]
    _require_once(chosen, "model.joints has {} twice.")
    for name in chosen or free:
        if (joint := joints.get(name)) is None:
            raise InputError(
                f"model.joints has {name:.60}, but the joints that move are {', '.join(free):.400}."
            )
        if joint.mimic:
            raise InputError(
                f"model.joints has {name:.60}, which mimics {joint.mimic.leader:.60}. "
                "Name that one, and this one follows it."
            )
        if joint.kind not in MOVING:
            raise InputError(
                f"The joint {name:.60} is {joint.kind}, but only {', '.join(MOVING)} joints can be "
                "controlled. List the others in model.joints, which fixes this one."
            )
        if joint.limits.lower == joint.limits.upper:
            raise InputError(
                f"The joint {name:.60} cannot move, since both of its limits are "
                f"{joint.limits.lower:g}. Give it a range, or list the others in model.joints."
            )
    if not free:
        raise InputError("It has no joint that moves.")
    return list(chosen or free)


def _followed(joint: UrdfJoint, joints: Mapping[str, UrdfJoint]) -> Mimic:
    """Return how `joint` follows the one that leads its chain of mimics, which may be itself."""
    whole = Mimic(joint.name)
    seen = {joint.name}
    while step := joints[whole.leader].mimic:
        if step.leader not in joints or step.leader in seen:
            cause = "follows it in turn" if step.leader in seen else "is no joint"
            raise InputError(
                f"The joint {whole.leader:.60} mimics {step.leader:.60}, which {cause}."
            )
        seen.add(step.leader)
        offset = whole.multiplier * step.offset + whole.offset
        whole = Mimic(step.leader, whole.multiplier * step.multiplier, offset)
    return whole


def _moved(joint: UrdfJoint, position: float) -> Array:
    """Return the pose that `joint` adds to its origin at this `position`."""
    pose = np.eye(4)
    if joint.kind == "prismatic":
        pose[:3, 3] = joint.axis * position
    else:
        pose[:3, :3] = about(joint.axis, math.cos(position), math.sin(position))
    return pose
