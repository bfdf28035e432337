"""What an estimator predicted in one period, and what it was then told."""

from dataclasses import dataclass

from drmpc_ros.model.arrays import Array


@dataclass(slots=True)
class Correction:
    """A filter's step. `A` took its last error to the prediction, which shows through `C`.

    `D` is ∂y/∂u, for a sensor that reads terms. If the filter took a measurement, it expected an
    innovation of these `deviations`, and moved the state by `L` times that.
    """

    A: Array
    C: Array
    D: Array | None
    L: Array | None = None
    deviations: Array | None = None


@dataclass(slots=True)
class Observation:
    """The model took `state` to `predicted`, when `command` reached actuators that gave `output`.

    The `innovation` is the measurement less its prediction, or None if it says nothing of the
    model. Without a `correction`, the measurement became the state.
    """

    state: Array
    command: Array
    output: Array
    acting: Array
    signals: Array
    disturbance_estimate: Array
    predicted: Array
    innovation: Array | None = None
    correction: Correction | None = None


class FilterResponse:
    """What the innovations show of errors in the model, which have a column each.

        s⁻ = A s + error        shown = C s⁻ + direct        s = s⁻ − L shown

    The filter is linear in these errors. So one run of it tells the innovations of any model
    nearby, and a sensor changes nothing else in how a model is learned.
    """

    def __init__(self) -> None:
        self._left: Array | None = None

    def shown(self, errors: Array, correction: Correction | None) -> Array:
        """Go one period on. Any rows of `errors` past those of the states are the direct ones."""
        if correction is None:
            return errors
        size = len(correction.A)
        ahead = errors[:size]
        if self._left is not None:
            ahead = ahead + correction.A.dot(self._left)
        shown = correction.C.dot(ahead)
        if len(errors) > size:
            shown += errors[size:]
        self._left = ahead if correction.L is None else ahead - correction.L.dot(shown)
        return shown
