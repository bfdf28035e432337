"""What a URDF supplies to a configuration, and what the other keys may change of that."""

import math

import numpy as np
import pytest

from drmpc_ros import InputError
from drmpc_ros.config.loading import config_from_values, portable_values
from support.urdfs import ARM, LIMIT, chain, joint, link, robot

JOINTS = "waist", "shoulder", "elbow", "wrist_roll", "wrist_pitch", "flange_roll"
EFFORT = {"model.control": "effort"}
TWO_EFFORTS = EFFORT | {"model.joints": "elbow, waist"}


def built(values=None, text=None):
    source = {"model.urdf": str(ARM)} if text is None else {"robot_description": text}
    return config_from_values({"period": 0.01, **source, **(values or {})}, ARM.parent)


def bounds(config):
    return {each.name: each.b for each in config.problem.constraints}


def test_under_velocity_control_the_states_are_the_positions():
    config = built()
    problem = config.problem
    assert problem.system.state_names == JOINTS
    assert problem.system.angles == (5,)
    assert problem.limits.max.tolist() == [2.5, 2.5, 3.0, 3.0, 3.0, 4.0]
    assert bounds(config)["elbow_min"] == bounds(config)["elbow_max"] == 2.6
    assert config.state.fields == tuple(f"position[{name}]" for name in JOINTS)
    assert config.reference_hold


def test_under_effort_control_the_velocities_follow_and_are_bounded():
    config = built(TWO_EFFORTS | {"reference.state": [0.5, -1.0]})
    assert config.problem.limits.min.tolist() == [-70.0, -120.0]
    assert bounds(config)["waist_velocity_max"] == 2.5
    assert config.state.fields[1:3] == ("position[waist]", "velocity[elbow]")
    assert config.reference.tolist() == [0.5, -1.0, 0.0, 0.0]
    assert not config.reference_hold
    assert not config.problem.actuators.learn


def test_a_finite_limit_replaces_the_urdfs_and_an_infinite_one_keeps_it():
    config = built(TWO_EFFORTS | {"state.max": "inf 1", "input.min": -5.0})
    found = bounds(config)
    assert (found["waist_max"], found["elbow_max"], found["elbow_velocity_max"]) == (1, 2.6, 3)
    assert (config.problem.limits.min == -5).all()


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"command.type": "sensor_msgs/JointState"}, "velocity['7']"),
        (EFFORT | {"command.type": "trajectory_msgs/JointTrajectory"}, "points[0].effort['7']"),
    ],
)
def test_a_command_names_its_joints_even_if_they_are_numbers(values, field):
    config = built(values, chain("7", "left/elbow-1"))
    assert config.problem.system.state_names[:2] == ("_7", "left_elbow_1")
    assert config.command.fields[0] == field
    assert config.command.paths[0].steps[-1][1] == "7"


def test_a_pose_gives_the_targets_of_the_last_link():
    config = built({"model.links": "hand, tool", "reference.pose": [1, 2, 3, 0, 0, math.pi / 2]})
    objective = config.problem.cost.objective
    targets = dict(zip(objective.names, objective.targets, strict=True))
    assert [targets[f"tool_{name}"] for name in ("z", "r21", "r12", "r11")] == [3, 1, -1, 0]
    assert "hand_x" not in targets


def test_gravity_and_the_payload_reach_the_dynamics():
    values = EFFORT | {"model.links": "tip", "model.gravity": "0 0 -2", "period": 1e-4}
    tip = joint("mount", "after_hinge", "tip", "fixed", '<origin xyz="1 0 0"/>')
    text = chain("hinge").replace("</robot>", f'<link name="tip"/>{tip}</robot>')
    system = built(values | {"model.parameters.payload": 3}, text).problem.system
    following = system.predict(np.zeros(2), np.zeros(1), np.zeros(0), np.zeros(system.n_loads))
    assert following[1] / 1e-4 == pytest.approx(2 * (0.1 + 3) / (0.03 + 0.1**2 + 3))


@pytest.mark.parametrize(("integrator", "share"), [("auto", 1 - math.exp(-1)), ("radau", 1.0)])
def test_damping_takes_at_least_a_period_unless_radau_is_asked_for(integrator, share):
    text = chain("wrist", inside=f'<dynamics damping="500"/>{LIMIT}')
    system = built(EFFORT | {"model.integrator": integrator}, text).problem.system
    following = system.predict(np.zeros(2), np.array([500.0]), np.zeros(0), np.zeros(2))
    assert following[1] == pytest.approx(share, abs=0.01)


def test_a_simulated_joint_starts_inside_its_range():
    text = chain("knee", inside='<limit lower="-3" upper="-0.1" velocity="1" effort="1"/>')
    assert built(EFFORT, text).plant.initial_state.tolist() == [-0.6, 0.0]


def test_a_node_that_is_launched_gets_the_same_problem():
    config = built(TWO_EFFORTS | {"model.links": "tool", "reference.values.tool_z": 0.3})
    again = config_from_values(portable_values(config))
    assert np.array_equal(again.problem.cost.R, config.problem.cost.R)
    assert again.problem.cost.weights == config.problem.cost.weights
    assert again.reference_message == config.reference_message


def test_a_robot_description_is_ignored_beside_another_model():
    values = {"model.A": 1, "model.B": 1, "horizon": 5, "cost.Q": 1, "cost.R": 1}
    assert built(values, "<robot/>").problem.system.state_names == ("x1",)


MASSLESS = robot(link("a"), '<link name="b"/>', joint("j", "base", "a"), joint("k", "a", "b"))
UNPHYSICAL = robot(link("a", moments=(1, 1, -1)), joint("j", "base", "a", inside=LIMIT))


@pytest.mark.parametrize(
    ("values", "text", "cause"),
    [
        ({"model.links": "tol"}, None, "model.links has tol, which is no link.*tool"),
        ({"model.control": "torque"}, None, "model.control"),
        ({"model.A": 1}, None, "model.urdf and model.A are both set"),
        ({"model.states": "a b"}, None, "model.urdf and model.states are both set"),
        ({"reference.pose": "1 2 3"}, None, "model.links names no link"),
        ({"reference.pose": "1 2", "model.links": "tool"}, None, "reference.pose is"),
        ({"state.max": "1 2"}, None, "state.max"),
        ({"method": "tube"}, None, "adaptive"),
        ({"model.urdf": "absent.urdf"}, None, "absent.urdf does not exist"),
        ({"model.urdf": None, **EFFORT}, None, "model.urdf is missing"),
        ({"period": None}, None, "period is missing"),
        (EFFORT, MASSLESS, "joint k moves no inertia.*link b"),
        (EFFORT, UNPHYSICAL, "link a has an inertia with a negative moment"),
        (EFFORT, chain(*(f"j{index}" for index in range(26))), "j25 is one more"),
        ({}, chain("a-b", "a_b"), "a_b"),
        ({}, "<robot>", "robot_description: It is not well-formed"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_mistake_is_named(values, text, cause):
    with pytest.raises(InputError, match=cause):
        built(values, text)
