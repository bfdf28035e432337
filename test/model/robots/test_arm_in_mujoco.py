"""The shipped arm under effort control, on MuJoCo, with a payload that it is not told of."""

import numpy as np
import pytest

pytest.importorskip("mujoco")

from benchmark.arm.reach import GOAL, TABLE, reach
from benchmark.arm.simulator import Mismatch, SimulatedArm
from drmpc_ros import load_config, make_controller
from drmpc_ros.references.slowing import slowed
from drmpc_ros.references.trajectory import Trajectory
from support.arm import swing
from support.urdfs import ARM


def test_it_rests_just_above_the_table_and_finds_its_payload():
    run = reach(Mismatch(payload=2.0), 300)
    assert 0 < run.rest[2] - TABLE < 0.003
    assert run.rest[:2] == pytest.approx(GOAL, abs=0.005)
    assert run.violations <= 0.05
    assert run.steps[-1].parameters["payload"] == pytest.approx(2.0, rel=0.15)


def test_a_trajectory_that_is_too_fast_keeps_its_line_once_it_is_slowed():
    config = load_config("arm")
    controller = make_controller(config)
    start = config.plant.initial_state[:6]
    move = np.array([1.5, -0.6, -0.5, 1.0, 0.4, -1.0])
    times, positions, speeds = swing(start, start + move, 0.3)
    asked = Trajectory.create(config.problem.system, times, np.hstack([positions, speeds]))
    planned = slowed(config.problem, asked, range(6, 12))
    arm = SimulatedArm(ARM, "tool", start, Mismatch())
    # The first margins are wide, and leave less speed than the trajectory takes.
    controller.set_reference(config.plant.initial_state)
    for _ in range(50):
        arm.drive(controller.step(arm.measure()).command, config.problem.period)
    controller.set_trajectory(planned.times, planned.states)
    moved = []
    for _ in range(130):
        state = arm.measure()
        moved.append(state[:6] - start)
        arm.drive(controller.step(state).command, config.problem.period)
    off_the_line = moved - np.outer(moved @ move / (move @ move), move)
    assert np.abs(off_the_line).max() < 0.03
    assert moved[-1] == pytest.approx(move, abs=0.03)
