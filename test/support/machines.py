"""Three small machines, as configurations that a test may change."""

from drmpc_ros.config.loading import config_from_values

# A mass under acceleration control.
CART = {
    "period": 0.05,
    "horizon": 10,
    "model.A": [[1, 0.05], [0, 1]],
    "model.B": [[0.00125], [0.05]],
    "model.E": [[0.00125], [0.05]],
    "cost.Q": [10.0, 1.0],
    "cost.R": 0.1,
    "disturbance.radius": 0.3,
    "input.min": -2.0,
    "input.max": 2.0,
}
# A first-order plant whose input pushes only one way.
HEATER = {
    "period": 1.0,
    "horizon": 10,
    "model.A": 0.9,
    "model.B": 0.1,
    "cost.Q": 1.0,
    "cost.R": 0.001,
    "disturbance.radius": 0.02,
    "input.min": 0.0,
    "input.max": 1.0,
}
# A two-wheeled base, steered at a point ahead.
BASE = {
    "period": 0.1,
    "drive.kind": "differential",
    "drive.look_ahead": 0.1,
    "drive.max_speed": 0.22,
    "drive.max_turn_rate": 2.84,
    "frames.fixed": "odom",
    "disturbance.radius": 0.05,
    "state.min": [-2.0, -1.0],
    "state.max": [2.0, 1.0],
    "state.alpha": 0.05,
    "input.rate_max": 0.6,
    "input.safe_after": 2.0,
}


def machine(values, method="tube", wall=None, **changes):
    """`cost_R=1` sets cost.R. `wall` is a hard bound on the first of two states."""
    values = values | {"method": method, "cost.kind": "expected", "disturbance.source": "state"}
    if wall is not None:
        values |= {"constraints.wall.a": [1, 0], "constraints.wall.b": wall}
        values |= {"constraints.wall.alpha": 0.0}
    return config_from_values(values | {key.replace("_", ".", 1): x for key, x in changes.items()})
