import numpy as np
import pytest

pytest.importorskip("rclpy")

from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker

from drmpc_ros.config.loading import config_from_values
from drmpc_ros.ros.messages.visualization import constraint_markers, path_message


def config_with(position, **constraint):
    values = {"period": 0.5, "horizon": 3, "model.A": np.eye(4), "model.B": np.eye(4)}
    values |= {"cost.Q": 1, "cost.R": 1, "disturbance.radius": 1}
    values |= {f"constraints.fence.{key}": value for key, value in constraint.items()}
    return config_from_values(
        values | {"constraints.fence.alpha": 0.1, "visualization.position": position}
    )


def test_the_path_holds_the_position_states():
    path = path_message(config_with("x3, x1", a=1, b=1), np.arange(8).reshape(2, 4), 10**9)
    last = path.poses[-1]
    assert (last.pose.position.x, last.pose.position.y, last.pose.position.z) == (6, 4, 0)
    assert (last.header.stamp.nanosec, path.header.frame_id) == (5 * 10**8, "map")
    assert serialize_message(path)


@pytest.mark.parametrize("position", ["x2, x1", "x1, x2, x3"])
@pytest.mark.parametrize(
    "constraint",
    [
        {"a": [1, -2, 0, 0], "b": 3},
        {"G": [1, 4, 0, 0], "g": [1, -2, 0, 0], "gamma": -9},
        {"G": [0, 4, 0, 0], "g": [0, 1, 0, 0], "gamma": -9},
    ],
)
def test_outlines_lie_on_the_bound_and_on_the_back_off(position, constraint):
    config = config_with(position, **constraint)
    message = constraint_markers(config, {"fence": 0.25}, 0)
    clear, bound, label, back_off = message.markers
    assert (clear.action, label.text) == (Marker.DELETEALL, "fence")
    for marker, excess in ((bound, 0), (back_off, -0.25)):
        states = np.zeros((len(marker.points), 4))
        points = np.array([[point.x, point.y, point.z] for point in marker.points])
        states[:, config.position] = points[:, : len(config.position)]
        np.testing.assert_allclose(config.problem.constraints[0].excess(states), excess, atol=1e-9)
        assert len(points) % 2 == 0 and np.ptp(points, axis=0).max() > 0.5
    assert serialize_message(message)


def test_an_expression_on_position_is_traced_and_one_on_other_states_is_not():
    def drawn(expression):
        values = {"period": 0.5, "horizon": 3, "model.A": np.eye(3), "model.B": np.eye(3)}
        values |= {"cost.Q": 1, "cost.R": 1, "reference.state": [2, 0, 0]}
        values |= {"constraints.disc.expression": expression, "constraints.disc.alpha": 0.1}
        config = config_from_values(values | {"visualization.position": "x1, x2"})
        return constraint_markers(config, {"disc": 0.11}, 0).markers

    _, bound, _, back_off = drawn("0.25 - (x1 - 1)**2 - x2**2")
    for marker, radius in (bound, 0.5), (back_off, 0.6):
        points = np.array([[point.x - 1, point.y] for point in marker.points])
        np.testing.assert_allclose(np.linalg.norm(points, axis=1), radius, atol=0.002)
        length = np.linalg.norm(points[::2] - points[1::2], axis=1).sum()
        assert length == pytest.approx(2 * np.pi * radius, rel=0.01)
    assert len(drawn("0.25 - x1**2 - x3**2")) == 1


def test_an_ellipsoid_has_three_rings():
    config = config_with("x1, x2, x3", G=[1, 1, 1, 0], gamma=-4)
    _, bound, _ = constraint_markers(config, {}, 0).markers
    points = np.array([[point.x, point.y, point.z] for point in bound.points])
    np.testing.assert_allclose(np.ptp(points, axis=0), 4)


@pytest.mark.parametrize(
    ("position", "constraint"),
    [
        ("x1, x2", {"a": [1, 0, 0, 1], "b": 1}),
        ("x1, x2", {"a": [1, 0, 0, 0], "b": "inf"}),
        ("x1, x2", {"G": [1, 0, 0, 0], "g": [0, 1, 0, 0], "gamma": -1}),
        (None, {"a": [1, 0, 0, 0], "b": 1}),
    ],
)
def test_what_cannot_be_drawn_is_only_cleared(position, constraint):
    (clear,) = constraint_markers(config_with(position, **constraint), {"fence": 0.1}, 0).markers
    assert clear.action == Marker.DELETEALL
