"""The sensor, the actuators and the estimated parameters that a configuration describes."""

from typing import Any

import numpy as np

from drmpc_ros.config.building.definitions import Definitions
from drmpc_ros.config.reading.parsed import Parsed, same_value
from drmpc_ros.model.actuator import ActuatorSettings
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.sensor import Sensor
from drmpc_ros.model.system import LinearSystem, System

_ACTUATOR_KEYS = "input.gain", "input.lag", "input.learn"


def build_sensor(values: Parsed, system: System, definitions: Definitions) -> Sensor | None:
    """Return the sensor, or None if there is none or `values` now holds its mistake."""
    with values:
        noise = values.get("sensor.noise", 0.0)
        if outputs := values["sensor.outputs"]:
            return Sensor.create(system, values["sensor.C"], noise, outputs, **definitions())
        if values["sensor.C"] is not None or np.any(noise):
            return Sensor.create(system, values["sensor.C"], noise)
    return None


def build_actuators(values: Parsed, system: System) -> ActuatorSettings | None:
    """Return None if the keys are at their defaults, or if `values` now holds their mistake."""
    with values:
        if not all(same_value(key, values[key], None) for key in _ACTUATOR_KEYS):
            settings = ActuatorSettings.create(system, *(values[key] for key in _ACTUATOR_KEYS))
            settings.at_rest(settings.gain, values["period"])
            return settings
    return None


def with_estimates(values: Parsed, system: Any) -> System:
    """Return the system with the `model.estimate` keys, unless `values` now holds a mistake."""
    ranges = {}
    for name in values.members("model.estimate"):
        with values:
            ends = f"model.estimate.{name}.min", f"model.estimate.{name}.max"
            values.require(*ends, reason="An estimate needs both ends of its range.")
            if isinstance(system, LinearSystem):
                raise InputError(
                    f"model.estimate.{name} is set, but matrices have no parameters. "
                    "Write the model as model.equations."
                )
            ranges[name] = tuple(values[end] for end in ends)
    with values:
        return system.estimating(ranges) if ranges else system
    return system
