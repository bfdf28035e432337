"""The parameters that a log gave, and the reasons to doubt them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drmpc_ros.data.logs import Log
from drmpc_ros.identification.equations.held_out import HeldOut
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.estimated import EstimatedParameter

_INSEPARABLE = 0.995
# A parameter is open if its standard error is over this share of its range, and of its value.
_OPEN_IN_RANGE = 0.1
_OPEN_IN_VALUE = 0.5


@dataclass(frozen=True, eq=False)
class ParameterFit:
    """The `parameters` that fit the whole `log` best, by name, with their `standard_errors`.

    `correlation` is between their errors. `process_noise` and `sensor_noise` are the deviations
    that were fitted with them, for each state in a step of the log, and for each output.
    `one_step` and `ahead` judge a fit to the first four fifths on the rest, the latter over the
    controller's horizon. `outliers` are rows of the log with a reading far from its prediction.
    """

    parameters: dict[str, float]
    standard_errors: dict[str, float]
    correlation: Array
    process_noise: Array
    sensor_noise: Array
    one_step: HeldOut
    ahead: HeldOut
    log: Log
    samples: int
    outliers: np.ndarray
    warnings: tuple[str, ...]


def parameter_warnings(
    parameters: Sequence[EstimatedParameter], values: Array, errors: Array, correlation: Array
) -> list[str]:
    """Name the parameters that the log leaves open, or pushes out of their range."""
    warnings = []
    for each, value, error in zip(parameters, values, errors, strict=True):
        key = f"model.estimate.{each.name}"
        if error > _OPEN_IN_RANGE * (each.high - each.low) and error > _OPEN_IN_VALUE * abs(value):
            warnings.append(
                f"The log says little about {each.name}: {value:.4g} +/- {error:.2g}. Record a "
                f"move in which it matters, or remove {key}."
            )
        elif each.low < each.high and min(value - each.low, each.high - value) <= 1e-3 * error:
            end = "min" if value - each.low < each.high - value else "max"
            warnings.append(
                f"{each.name} stops at {key}.{end}, which is {value:.4g}. Widen the range, or look "
                "for a wrong unit or a missing term in the equations."
            )
    for i, j in np.argwhere(np.triu(np.abs(correlation), 1) > _INSEPARABLE)[:5]:
        warnings.append(
            f"The log hardly tells {parameters[i].name} from {parameters[j].name}: their errors "
            f"have a correlation of {correlation[i, j]:.4f}. Use them together, or fix one."
        )
    return warnings


def prediction_warnings(ahead: HeldOut, outputs: Sequence[str]) -> list[str]:
    """Name the outputs that a linear fit predicts clearly better."""
    if ahead.linear_rms is None:
        return []
    worse = [
        name for name, lost in zip(outputs, ahead.rms > 1.2 * ahead.linear_rms, strict=True) if lost
    ]
    if not worse:
        return []
    return [
        f"A linear fit predicts {', '.join(worse)} better than the equations do. They may lack a "
        "term, a lag or a delay, or a parameter that is not in model.estimate may be wrong."
    ]
