"""`Controller.stop`, for models that are no drives."""

from pathlib import Path

import numpy as np
import pytest

from drmpc_ros import load_config, make_controller, make_plant
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.simulation.closed_loop import closed_loop

CART = {
    "period": 0.1,
    "horizon": 6,
    "model.continuous": True,
    "model.states": ["s", "v"],
    "model.inputs": ["a"],
    "cost.Q": [1.0, 0.1],
    "cost.R": 1.0,
    "input.min": -2.0,
    "input.max": 2.0,
    "plant.initial_state": [0.0, 3.0],
    "reference.state": [50.0, 0.0],
}
MATRICES = {"model.A": "0 1; 0 0", "model.B": "0; 1", "model.E": "0; 1"}
BOUNDED = MATRICES | {"disturbance.radius": 0.01, "cost.kind": "expected"}
DRAG = {"model.equations.s": "v", "model.equations.v": "a - 0.02 * v**2"}


@pytest.mark.parametrize(
    ("values", "shortest"),
    [
        (BOUNDED | {"method": "tube"}, 2.25),
        (BOUNDED | {"method": "sdp"}, 2.25),
        (MATRICES, 2.25),
        (MATRICES | {"model.delay_steps": 2}, 2.25 + 0.6),
        # Half a second each to build the braking up and to let it go.
        (MATRICES | {"input.rate_max": 4.0}, 2.85),
        (DRAG, 2.15),
    ],
    ids=["tube", "sdp", "adaptive", "delay", "rate", "nonlinear"],
)
def test_a_cart_stops_as_soon_as_it_can_and_does_not_come_back(values, shortest):
    config = config_from_values(CART | values)
    controller = make_controller(config)
    controller.stop()
    states = closed_loop(controller, make_plant(config), 32).states
    assert states[-1] == pytest.approx([shortest, 0], abs=0.12)
    assert states[:, 0].max() - states[-1, 0] < 0.02 and abs(states[-1, 1]) < 0.02


def test_what_is_at_rest_stays_where_it_is_however_often_it_is_stopped():
    config = config_from_values(
        CART | BOUNDED | {"method": "tube", "plant.initial_state": [1.0, 0.0]}
    )
    controller, plant = make_controller(config), make_plant(config)
    controller.stop()
    assert closed_loop(controller, plant, 3).states[:, 0] == pytest.approx(1.0, abs=1e-6)
    plant.state = np.array([1.3, 0.0])
    states = closed_loop(controller, plant, 70, controller.stop).states
    assert states[-1] == pytest.approx([1.0, 0.0], abs=0.02)


def test_a_model_far_from_linear_stops_without_coming_back():
    config = load_config(Path(__file__).parents[2] / "benchmark/plants/nonlinear_quadrotor.yaml")
    controller, plant = make_controller(config), make_plant(config)
    plant.state = plant.state + 2.0 * np.eye(12)[3]
    controller.stop()
    states = closed_loop(controller, plant, 150).states
    assert abs(states[-1, 3]) < 0.1 and states[:, 0].max() - states[-1, 0] < 0.1
