"""The keys of what is learned about the model as the controller runs."""

import numpy as np

from drmpc_ros.config.keys.key import Given, Key
from drmpc_ros.config.keys.ranges import at_least, positive

KEYS = (
    Key("model.estimate.NAME.min", "number", "Estimate this parameter, from this value up"),
    Key("model.estimate.NAME.max", "number", "The other end of its range"),
    Key("sensor.outputs", "names", "States or terms that are measured, in place of sensor.C"),
    Key("input.gain", "vector", "Each actuator's gain at start", 1.0, within=positive()),
    Key("input.lag", "vector", "Its time constant at start, in seconds", 0.0, within=at_least(0)),
    Key("input.learn", "flag", "Learn the gains and the lags", True),
)


def defaults(given: Given) -> dict[str, object]:
    """Return the adaptive method where any of these keys is in use, since no other takes them."""
    values = ((given.get(key.name), key.default) for key in KEYS if key.default is not None)
    changed = any(value is not None and np.any(value != usual) for value, usual in values)
    named = "model.estimate" in given or "sensor.outputs" in given
    return {"method": "adaptive"} if changed or named else {}
