"""A forecast whose publisher is on another clock than the node."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from drmpc_ros import make_controller
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.ros.controller.inputs.forecasts import Forecasts

ROOM = {"period": 60.0, "horizon": 10, "model.A": 0.9, "model.B": 0.1, "model.G": 0.1}
ROOM |= {"model.measured": ["outside"], "cost.Q": 1.0, "cost.R": 0.1}
WALL_CLOCK = 1.8e9


@pytest.mark.parametrize(
    ("stamp", "now", "outside", "said"),
    [
        (WALL_CLOCK, 100.0, [0, 1], "check use_sim_time"),
        (100.0, WALL_CLOCK, [0, 1], "check use_sim_time"),
        (WALL_CLOCK + 7200, WALL_CLOCK, [0, 0], "7200 s in the future"),
        (WALL_CLOCK - 7200, WALL_CLOCK, [60, 60], "7200 s in the past"),
        (WALL_CLOCK - 1800, WALL_CLOCK, [30, 31], None),
    ],
)
def test_it_counts_from_its_arrival_or_its_stamp_and_what_is_odd_is_named(
    stamp, now, outside, said
):
    config = config_from_values(ROOM)
    controller = make_controller(config)
    forecasts = Forecasts(config, controller.logic)
    forecasts.topic.deliver((stamp, np.array([0.0, 3600.0]), {"outside": np.array([0.0, 60.0])}))
    forecasts.advance(now)
    controller.step([0.0])
    assert controller.forecast.signals(1).ravel() == pytest.approx(outside)
    assert said in forecasts.note if said else not forecasts.note
    forecasts.advance(now + 7200)
    assert "future" not in forecasts.note
