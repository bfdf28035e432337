import numpy as np
import pytest

from drmpc_ros.config.loading import config_from_values, portable_values
from drmpc_ros.config.reading.defaults import declared_defaults
from drmpc_ros.model.errors import InputError

BASE = {
    "period": 0.05,
    "drive.kind": "differential",
    "drive.look_ahead": 0.1,
    "drive.max_speed": 0.22,
    "drive.max_turn_rate": 2.84,
    "disturbance.radius": 0.05,
}
PATH = {"reference.type": "nav_msgs/Path"}


def test_a_drive_supplies_the_rest():
    config = config_from_values(BASE)
    system, limits = config.problem.system, config.problem.limits
    assert (system.state_names, config.position, config.frame) == (("x", "y"), (0, 1), "odom")
    assert (config.problem.method, config.learning.source) == ("tube", "state")
    assert (config.reference_hold, config.warnings) == (True, ())
    np.testing.assert_allclose(system.step(np.ones(2), np.array([2, 0]), np.zeros(2)), [1.1, 1])
    for angle in np.linspace(0, 6, 50):
        fastest = limits.clip(np.array([np.cos(angle), np.sin(angle)]), limits.safe, 0.05)
        assert 0.98 * 0.22 < np.linalg.norm(fastest) < 0.22 + 1e-12


@pytest.mark.parametrize("extra", [{}, {"method": "sdp", "reference.state": 1.0}], ids=str)
def test_a_node_s_declared_defaults_mean_the_same(extra):
    config = config_from_values(BASE | extra)
    declared = config_from_values(declared_defaults(BASE | extra) | BASE | extra)
    assert portable_values(config).items() <= portable_values(declared).items()
    assert (config.problem.method, config.reference_hold) == (
        extra.get("method", "tube"),
        not extra,
    )


def test_the_plant_s_path_goes_no_faster_than_the_drive():
    for speed, seconds in (0.1, 10), (5.0, 1 / 0.22 / np.cos(np.pi / 16)):
        changes = PATH | {"plant.path": "0 0; 0 0; 0.6 0.8", "reference.speed": speed}
        times, states = config_from_values(BASE | changes).plant.path
        assert (times, states.tolist()) == (pytest.approx([0, seconds]), [[0, 0], [0.6, 0.8]])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"drive.kind": "ackermann"}, "should be differential"),
        ({"drive.max_acceleration": 1.0}, "not used with drive.look_ahead"),
        ({"drive.look_ahead": 0}, "drive.look_ahead is 0"),
        ({"drive.max_speed": "inf"}, "drive.max_speed is inf"),
        ({"period": -1}, "period is -1"),
        ({"model.A": 1}, "model.A is set, but drive.kind supplies it"),
        ({"model.offset": 1}, "model.offset is set"),
        ({"state.fields": "a, b"}, "state.fields is set"),
        ({"command.type": "std_msgs/Float64MultiArray"}, "needs geometry_msgs/msg/TwistStamped"),
        ({"command.frame_id": "odom"}, "commanded in its own frame"),
        ({"input.safe": 0.1}, "should stop"),
        ({"reference.speed": 0}, "a positive speed"),
        ({"plant.path": "0 0; 1 1"}, "should be nav_msgs/msg/Path"),
        (PATH | {"plant.path": "0 0 0; 1 1 1"}, "each row should have x, y"),
        (PATH | {"plant.path": "0 0; 1 1", "plant.references": "0 0"}, "both set"),
        (PATH | {"reference.fields": "position.x"}, "have pose.position.x"),
    ],
)
def test_one_mistake(changes, said):
    with pytest.raises(InputError) as caught:
        config_from_values(BASE | changes)
    (mistake,) = caught.value.mistakes
    assert said in mistake
