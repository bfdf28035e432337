"""Small URDFs, written part by part."""

from pathlib import Path

ARM = Path(__file__).parents[2] / "config" / "arm.urdf"
LIMIT = '<limit lower="-2" upper="2" velocity="3" effort="40"/>'


def words(values):
    return " ".join(map(str, values))


def link(name, mass=1.0, centre=(0.1, 0, 0), angles=(0, 0, 0), moments=(0.02, 0.03, 0.04)):
    xx, yy, zz = moments
    return (
        f'<link name="{name}"><inertial><origin xyz="{words(centre)}" rpy="{words(angles)}"/>'
        f'<mass value="{mass}"/><inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="0.001" ixz="0" '
        'iyz="-0.002"/></inertial></link>'
    )


def joint(name, parent, child, kind="revolute", inside=LIMIT):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f"{inside}</joint>"
    )


def robot(*parts):
    return f'<robot name="test"><link name="base"/>{"".join(parts)}</robot>'


def chain(*names, inside=f'<origin xyz="0.3 0 0"/><axis xyz="0 1 0"/>{LIMIT}'):
    """Return a robot with these joints in a row. Each moves the link `after_JOINT`."""
    links = ["base", *(f"after_{name}" for name in names)]
    joints = map(joint, names, links, links[1:], ["revolute"] * len(names), [inside] * len(names))
    return robot(*map(link, links[1:]), *joints)
