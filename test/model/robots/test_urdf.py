"""Reading a URDF or a xacro file, and naming what is wrong with one."""

import math

import pytest

from drmpc_ros import InputError, SizeError
from drmpc_ros.data import urdf_files
from drmpc_ros.data.urdf_files import read_urdf
from drmpc_ros.model.robots.parts import JointLimits
from drmpc_ros.model.robots.robot import Robot
from support.urdfs import ARM, LIMIT, chain, joint, link, robot

XACRO = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'


def hinge(inside=LIMIT, kind="revolute", arm=None):
    return robot(arm or link("arm"), joint("hinge", "base", "arm", kind, inside))


def test_limits_are_read_in_the_order_of_the_file_or_of_the_chosen_joints():
    limits = Robot.from_urdf(ARM.read_text()).limits
    assert limits[1] == JointLimits(-2.2, 2.2, 2.5, 120.0)
    assert limits[5] == JointLimits(-math.inf, math.inf, 4.0, 10.0)
    assert Robot.from_urdf(ARM.read_text(), ["flange_roll", "shoulder"]).limits == limits[5::-4]


def test_a_limit_of_zero_or_a_huge_one_means_none():
    text = hinge('<limit lower="-1e16" upper="1" velocity="0" effort="inf"/>')
    assert Robot.from_urdf(text).limits == [JointLimits(upper=1.0)]


BROKEN = [
    (hinge()[:-3], "not well-formed"),
    ("<sdf/>", "starts with <sdf>"),
    ('<!DOCTYPE r [<!ENTITY a "aa">]>' + hinge(), "entity a"),
    (XACRO.format('<xacro:property name="a" value="1"/>'), "xacro macros"),
    (robot(), "no joint that moves"),
    (hinge(kind="ball"), "joint hinge has the type 'ball'"),
    (hinge(kind="floating"), "joint hinge is floating"),
    (hinge(""), "joint hinge is revolute, so it needs a <limit>"),
    (hinge('<limit lower="1" upper="-1"/>'), "joint hinge has a lower limit of 1"),
    (hinge('<limit effort="1" velocity="1"/>'), "joint hinge cannot move"),
    (hinge(LIMIT + '<axis xyz="0 0 0"/>'), "joint hinge has an axis of length 0"),
    (hinge(LIMIT + '<origin xyz="0 0,5 0"/>'), "joint hinge has <origin xyz='0 0,5 0'>"),
    (hinge(LIMIT + '<origin rpy="0 nan 0"/>'), "joint hinge has <origin rpy"),
    (hinge(LIMIT + '<mimic joint="other"/>'), "no joint that moves"),
    (hinge(arm=link("arm", mass=-1)), "link arm has a mass of -1"),
    (hinge(arm='<link name="arm"><inertial/></link>'), "link arm needs <inertial/mass"),
    (hinge(arm=link("hand")), "joint hinge joins arm, which is no link"),
    (hinge(arm=link("arm") * 2), "two links called arm"),
    (hinge(arm=link("arm") + link("hand")), "links base and hand"),
    (hinge(arm=link("arm") + joint("strut", "base", "arm")), "link arm is the child of both"),
    (robot(*map(link, "ab"), joint("j", "a", "b"), joint("k", "b", "a")), "joint j is on"),
    (chain("a", "b").replace("</joint></robot>", '<mimic joint="c"/></joint></robot>'), "b mimics"),
]


@pytest.mark.parametrize(("text", "cause"), BROKEN, ids=[cause for _, cause in BROKEN])
def test_a_broken_urdf_is_refused_with_the_joint_or_link_at_fault(text, cause):
    with pytest.raises(InputError, match=cause):
        Robot.from_urdf(text)


@pytest.mark.parametrize(
    ("chosen", "cause"),
    [(["knee"], "has knee, but .* are a"), (["a", "a"], "a twice"), (["b"], "b, which mimics a")],
)
def test_a_wrong_choice_of_joints_is_named(chosen, cause):
    text = chain("a", "b").replace("</joint></robot>", '<mimic joint="a"/></joint></robot>')
    with pytest.raises(InputError, match=cause):
        Robot.from_urdf(text, chosen)


@pytest.mark.parametrize(("count", "cause"), [(33, "from j32 on"), (2000, "from after_j999 on")])
def test_an_oversized_urdf_is_refused_where_it_passes_the_limit(count, cause):
    with pytest.raises(SizeError, match=cause):
        Robot.from_urdf(chain(*(f"j{index}" for index in range(count))))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_in_another_encoding_gives_the_same_robot(tmp_path, encoding):
    text = f'\r\n<?xml version="1.0" encoding="{encoding}"?>\r\n{chain("épaule")}'
    (file := tmp_path / "robot.urdf").write_bytes(text.encode(encoding))
    assert Robot.from_urdf(read_urdf(file)).joints[0].name == "épaule"


def test_a_xacro_file_is_expanded_anew_when_a_file_that_it_includes_changes(tmp_path):
    body = hinge('<limit lower="0" upper="${pi / parts}"/>').partition(">")[2][: -len("</robot>")]
    file = tmp_path / "robot.urdf.xacro"
    file.write_text(XACRO.format('<xacro:include filename="sizes.xacro"/>' + body))
    for parts in 2, 10:
        sizes = XACRO.format(f'<xacro:property name="parts" value="{parts}"/>')
        (tmp_path / "sizes.xacro").write_text(sizes)
        assert Robot.from_urdf(read_urdf(file)).limits[0].upper == pytest.approx(math.pi / parts)


def test_a_xacro_file_that_fails_or_never_ends_is_refused(tmp_path, monkeypatch):
    file = tmp_path / "robot.xacro"
    macro = '<xacro:macro name="leg"><link name="${side}"/></xacro:macro><xacro:leg/>'
    file.write_text(XACRO.format(macro))
    with pytest.raises(InputError, match=r"'side' is not defined.* in the macro leg"):
        read_urdf(file)
    monkeypatch.setattr(urdf_files, "XACRO_LIMIT", 1)
    file.write_text(XACRO.format('<link name="${9 ** 9 ** 9}"/>'))
    with pytest.raises(SizeError, match="limit of 1 s"):
        read_urdf(file)
