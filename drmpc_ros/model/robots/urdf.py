"""Read the links and joints of a URDF. The text is only parsed: nothing in it is run or fetched."""

import math
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.robots.parts import MOVING, JointLimits, Link, Mimic, UrdfJoint
from drmpc_ros.model.robots.rotations import from_angles

MAX_LENGTH = 5_000_000
MAX_LINKS = 1000
_KINDS = *MOVING, "fixed", "floating", "planar"
# No length, mass or angle of a robot comes near this. A limit past it means none.
_HUGE = 1e9


def parse_xml(text: str) -> Element:
    """Return the root element. As in ROS, a prefix needs no namespace. Raises InputError."""
    if len(text) > MAX_LENGTH:
        raise SizeError(f"It has {len(text):,} characters, past the limit of {MAX_LENGTH:,}.")
    builder = TreeBuilder()
    parser = expat.ParserCreate()
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.EntityDeclHandler = _refuse_entity
    try:
        parser.Parse(text.lstrip("\ufeff \t\r\n"), True)
    except (expat.ExpatError, UnicodeError) as error:
        raise InputError(f"It is not well-formed XML: {error}.") from None
    return builder.close()


def uses_xacro(root: Element) -> bool:
    return any(element.tag.startswith("xacro:") for element in root.iter())


def links_and_joints(text: str) -> tuple[list[Link], list[UrdfJoint]]:
    """Return them in the file's order. Raises an InputError that names the one at fault."""
    root = parse_xml(text)
    if root.tag != "robot":
        raise InputError(f"It starts with <{root.tag:.60}>, but a URDF starts with <robot>.")
    if uses_xacro(root):
        raise InputError(
            "It has xacro macros. These run Python, so they are expanded only in a file that "
            "model.urdf names. Pass the output of `xacro FILE`."
        )
    links = root.findall("link")
    joints = root.findall("joint")
    for elements in links, joints:
        if len(elements) > MAX_LINKS:
            first_past = elements[MAX_LINKS]
            raise SizeError(
                f"It has {len(elements):,} {first_past.tag}s, past the limit of {MAX_LINKS:,} "
                f"from {first_past.get('name')!s:.60} on."
            )
    return [_link(each) for each in links], [_joint(each) for each in joints]


def _refuse_entity(name: str, *_: object) -> None:
    raise InputError(f"It declares the XML entity {name:.60}. Write its value out, or use xacro.")


def _link(element: Element) -> Link:
    name = _name(element)
    if element.find("inertial") is None:
        return Link(name)
    (mass,) = _numbers(element, "inertial/mass", "value")
    if mass < 0:
        raise InputError(f"The link {name:.60} has a mass of {mass:g}, which is negative.")
    pairs = ["xx", "xy", "xz"], ["xy", "yy", "yz"], ["xz", "yz", "zz"]
    inertia = [[_numbers(element, "inertial/inertia", f"i{ij}")[0] for ij in row] for row in pairs]
    pose = _pose(element, "inertial/origin")
    return Link(name, mass, pose[:3, 3], pose[:3, :3] @ inertia @ pose[:3, :3].T)


def _joint(element: Element) -> UrdfJoint:
    name = _name(element)
    if (kind := element.get("type", "")) not in _KINDS:
        raise InputError(
            f"The joint {name:.60} has the type {kind!r:.60}, but should have one of "
            f"{', '.join(_KINDS)}."
        )
    axis = np.array([1.0, 0.0, 0.0])
    limits = JointLimits()
    damping = 0.0
    mimic = None
    if kind in MOVING:
        axis = np.array(_numbers(element, "axis", "xyz", "1 0 0"))
        if not np.linalg.norm(axis) > 0:
            raise InputError(f"The joint {name:.60} has an axis of length 0.")
        limits = _limits(element, kind)
        (damping,) = _numbers(element, "dynamics", "damping", "0")
        if damping < 0:
            raise InputError(f"The joint {name:.60} has a damping of {damping:g}, below 0.")
        if element.find("mimic") is not None:
            (multiplier,) = _numbers(element, "mimic", "multiplier", "1")
            (offset,) = _numbers(element, "mimic", "offset", "0")
            mimic = Mimic(_text(element, "mimic", "joint"), multiplier, offset)
    parent, child = (_text(element, end, "link") for end in ("parent", "child"))
    origin = _pose(element, "origin")
    unit = axis / np.linalg.norm(axis)
    return UrdfJoint(name, kind, parent, child, origin, unit, limits, damping, mimic)


def _limits(element: Element, kind: str) -> JointLimits:
    """A velocity or an effort of 0 is what exporters write for none."""
    lower, upper, velocity, effort = (
        _numbers(element, "limit", attribute, "0", is_limit=True)[0]
        for attribute in ("lower", "upper", "velocity", "effort")
    )
    subject = f"The joint {_name(element):.60}"
    if kind == "continuous":
        lower = -math.inf
        upper = math.inf
    elif element.find("limit") is None:
        raise InputError(f"{subject} is {kind}, so it needs a <limit>.")
    if lower > upper:
        raise InputError(f"{subject} has a lower limit of {lower:g}, above its upper {upper:g}.")
    if min(velocity, effort) < 0:
        raise InputError(f"{subject} has a negative limit on its velocity or effort.")
    return JointLimits(lower, upper, velocity or math.inf, effort or math.inf)


def _pose(owner: Element, path: str) -> Array:
    pose = np.eye(4)
    pose[:3, :3] = from_angles(*_numbers(owner, path, "rpy", "0 0 0"))
    pose[:3, 3] = _numbers(owner, path, "xyz", "0 0 0")
    return pose


def _name(element: Element) -> str:
    if not (name := element.get("name")):
        raise InputError(f"A <{element.tag}> has no name.")
    return name


def _text(owner: Element, path: str, attribute: str, default: str | None = None) -> str:
    element = owner.find(path)
    if (text := default if element is None else element.get(attribute, default)) is None:
        raise InputError(f"The {owner.tag} {_name(owner):.60} needs <{path} {attribute}=…>.")
    return text


def _numbers(
    owner: Element, path: str, attribute: str, default: str | None = None, is_limit: bool = False
) -> list[float]:
    """Return as many numbers as the `default` has, or else one."""
    text = _text(owner, path, attribute, default)
    count = len((default or "0").split())
    try:
        values = [float(word) for word in text.split()]
    except ValueError:
        values = []
    if len(values) != count or not all(abs(x) < _HUGE or (is_limit and x == x) for x in values):
        raise InputError(
            f"The {owner.tag} {_name(owner):.60} has <{path} {attribute}={text!r:.60}>, but that "
            f"should be {'a number' if count == 1 else f'{count} numbers'} in SI units."
        )
    return [x if abs(x) < _HUGE else math.copysign(math.inf, x) for x in values]
