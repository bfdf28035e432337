"""Kinematics and dynamics against MuJoCo, which reads the same URDF by itself."""

import casadi as ca
import numpy as np
import pytest

from drmpc_ros.model.robots.dynamics import RigidDynamics, link_pose
from drmpc_ros.model.robots.robot import Robot
from support.urdfs import ARM, LIMIT, joint, link, robot, words

mujoco = pytest.importorskip("mujoco")
# MuJoCo finds each body's principal axes by an iteration that ends near this.
CLOSE = {"rel": 1e-5, "abs": 1e-6}


def random_tree(seed):
    """Return a URDF with branches, skewed axes and each kind of joint, in a shuffled order."""
    rng = np.random.default_rng(seed)
    kinds = rng.permutation(["revolute", "continuous", "prismatic", "fixed"] * 2)
    links = ["base"]
    parts = []
    for index, kind in enumerate(kinds):
        shift, turn, axis, centre, angles = rng.uniform(-1, 1, (5, 3))
        inside = f'<origin xyz="{words(shift)}" rpy="{words(3 * turn)}"/>{LIMIT}'
        inside += f'<axis xyz="{words(axis)}"/><dynamics damping="{rng.random()}"/>'
        parts.append(joint(f"j{index}", rng.choice(links[-2:]), f"l{index}", kind, inside))
        parts.append(link(f"l{index}", 1 + rng.random(), centre, angles))
        links.append(f"l{index}")
    return robot(*rng.permutation(parts))


class Peer:
    """MuJoCo at a state, whose vectors are in the order of `names`."""

    def __init__(self, text, names, q, v, effort):
        options = '<mujoco><compiler fusestatic="false"/></mujoco></robot>'
        self.model = model = mujoco.MjModel.from_xml_string(text.replace("</robot>", options))
        model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
        self.data = data = mujoco.MjData(model)
        self.order = [model.joint(name).id for name in names]
        data.qpos[self.order] = q
        data.qvel[self.order] = v
        data.qfrc_applied[self.order] = effort
        mujoco.mj_forward(model, data)

    def effort(self, a):
        self.data.qacc[self.order] = a
        mujoco.mj_inverse(self.model, self.data)
        return self.data.qfrc_inverse[self.order]


def value(expression):
    return ca.DM(expression).full().squeeze()


def accelerated(dynamics, q, v, effort):
    symbols = ca.SX.sym("s", len(q), 3)
    function = ca.Function("f", [symbols], dynamics.acceleration(*ca.horzsplit(symbols)))
    return [value(each) for each in function(np.column_stack([q, v, effort]))]


@pytest.mark.parametrize("text", [ARM.read_text(), *map(random_tree, range(4))], ids=range(5))
def test_poses_and_accelerations_are_those_of_mujoco(text):
    ours = Robot.from_urdf(text)
    q, v, effort = np.random.default_rng(0).uniform(-2, 2, (3, len(ours.joints)))
    peer = Peer(text, [each.name for each in ours.joints], q, v, effort)
    for name in ours.links:
        rotation, position = map(value, link_pose(ours, ca.SX(q), name))
        assert position == pytest.approx(peer.data.body(name).xpos, abs=1e-12)
        assert rotation.ravel() == pytest.approx(peer.data.body(name).xmat, abs=1e-12)
    found = accelerated(RigidDynamics(ours), q, v, effort)[0]
    assert found == pytest.approx(peer.data.qacc[peer.order], **CLOSE)


def test_the_jacobian_is_that_of_the_acceleration():
    dynamics = RigidDynamics(Robot.from_urdf(random_tree(5)))
    symbols = ca.SX.sym("s", 6, 3)
    acceleration, jacobian = dynamics.acceleration(*ca.horzsplit(symbols))
    both = ca.Function("both", [symbols], [jacobian, ca.jacobian(acceleration, symbols)])
    by_formula, automatic = map(value, both(np.random.default_rng(1).normal(size=(6, 3))))
    assert by_formula == pytest.approx(automatic, rel=1e-9, abs=1e-9)


def test_a_payload_is_a_point_mass_at_its_link():
    tiny = 'ixx="1e-12" iyy="1e-12" izz="1e-12" ixy="0" ixz="0" iyz="0"'
    loaded = f'<link name="tool"><inertial><mass value="2"/><inertia {tiny}/></inertial></link>'
    ours = Robot.from_urdf(ARM.read_text())
    q, v, effort = np.random.default_rng(2).uniform(-2, 2, (3, 6))
    text = ARM.read_text().replace('<link name="tool"/>', loaded)
    peer = Peer(text, [each.name for each in ours.joints], q, v, effort)
    found = accelerated(RigidDynamics(ours, carrier="tool", payload=2.0), q, v, effort)[0]
    assert found == pytest.approx(peer.data.qacc[peer.order], **CLOSE)


def test_a_mimic_joint_follows_its_leader_which_bears_its_effort():
    def text(second, third):
        place = f'<origin xyz="0.2 0.1 0" rpy="1 0 0"/><dynamics damping="0.3"/>{LIMIT}'
        return robot(
            *map(link, "abc"),
            joint("first", "base", "a", "revolute", place),
            joint("second", "a", "b", "prismatic", place + second),
            joint("third", "b", "c", "revolute", place + third),
        )

    ours = Robot.from_urdf(
        text(
            '<mimic joint="first" multiplier="-0.5" offset="0.2"/>',
            '<mimic joint="second" multiplier="4" offset="0.1"/>',
        )
    )
    ratios = np.array([1.0, -0.5, -2.0])
    q = 0.7 * ratios + [0.0, 0.2, 0.9]
    peer = Peer(text("", ""), ["first", "second", "third"], q, 1.3 * ratios, 0.0)
    assert value(link_pose(ours, ca.SX(0.7), "c")[1]) == pytest.approx(peer.data.body("c").xpos)
    effort = RigidDynamics(ours).effort(ca.SX(0.7), ca.SX(1.3), ca.SX(-0.4))
    assert value(effort) == pytest.approx(ratios @ peer.effort(-0.4 * ratios), **CLOSE)
    assert ours.limits[0].velocity == 1.5


def test_the_joints_that_are_not_chosen_are_fixed_at_zero():
    names = ["wrist_pitch", "shoulder"]
    ours = Robot.from_urdf(ARM.read_text(), names)
    q, v, a = np.random.default_rng(3).uniform(-2, 2, (3, 2))
    peer = Peer(ARM.read_text(), names, q, v, 0.0)
    peer.data.qacc[:] = 0.0
    effort = RigidDynamics(ours).effort(ca.SX(q), ca.SX(v), ca.SX(a))
    assert value(effort) == pytest.approx(peer.effort(a), **CLOSE)
