"""The targets of a trajectory are a motion of the model, and the right one."""

from pathlib import Path

import numpy as np
import pytest

from drmpc_ros import load_config
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.preview import PADDING, Preview
from drmpc_ros.planning.sdp.braking import TerminalBraking
from drmpc_ros.planning.sdp.synthesis import compute_terminal
from drmpc_ros.planning.target import Target
from support.problems import random_plant

CIRCLE = Path(__file__).parents[2] / "benchmark" / "plants" / "circle.yaml"


def on_a_circle(model, speed, mean=(0.0, 0.0)):
    """Return the angle at each stage, and the targets in the planner's units."""
    angles = 0.05 * speed * np.arange(-PADDING, model.horizon + PADDING + 1)
    preview = Preview((0, 1), np.column_stack([np.cos(angles), np.sin(angles)]), np.zeros(4))
    return angles[PADDING:-PADDING], Target(model).along(preview, np.array(mean)).stages


def assert_is_a_motion(model, stages, mean):
    after = stages[:-1] @ model.AB.T + model.E @ mean + model.offset
    np.testing.assert_allclose(stages[1:, : model.n], after, atol=1e-7 * np.abs(stages).max())


def test_positions_give_the_velocities_and_the_inputs_that_offset_the_mean():
    model = Lifted(load_config(CIRCLE).problem)
    angles, stages = on_a_circle(model, 1.0, mean=(0.5, 0.0))
    stages = stages * np.append(model.units.state, model.units.input)
    point, held = np.exp(1j * angles), np.exp(1j * (angles + 0.025))
    wanted = np.column_stack([point, 1j * point, -held - 0.5 * 0.1])
    np.testing.assert_allclose(stages[:, ::2] + 1j * stages[:, 1::2], wanted, atol=5e-3)


@pytest.mark.parametrize("seed", range(8))
def test_any_rows_give_a_motion_of_the_model(seed):
    model, rng = Lifted(random_plant(seed)), np.random.default_rng(seed)
    rows = rng.normal(size=(model.horizon + 1 + 2 * PADDING, 1))
    mean, rest = rng.uniform(-0.5, 0.5, model.nw), rng.normal(size=len(model.units.state))
    assert_is_a_motion(model, Target(model).along(Preview((0,), rows, rest), mean).stages, mean)


def test_braking_keeps_the_first_stages_the_model_and_the_limits():
    model = Lifted(load_config(CIRCLE).problem)
    braking = TerminalBraking(model, compute_terminal(model))
    for speed, lead, kept in (0.05, 0, 11), (1.0, 0, 1), (1.0, 1, 2), (1.6, 0, 1):
        stages = on_a_circle(model, speed)[1]
        braked = braking.applied(stages, lead)
        np.testing.assert_array_equal(braked[:kept], stages[:kept])
        assert_is_a_motion(model, braked, np.zeros(2))
        assert np.abs(braked[:, 4:] * model.units.input).max() <= 3
        if speed == 1:
            assert np.linalg.norm(braked[-1, 2:4] * model.units.state[2:]) < 0.2
