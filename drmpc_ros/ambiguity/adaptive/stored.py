"""An `ErrorLearner` as it stands in the state file. docs/theory/learning.md has the format."""

import base64
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.ambiguity.adaptive.margin import ViolationIntegrator
from drmpc_ros.ambiguity.sets import CONSTANT
from drmpc_ros.model.arrays import Array


def section_of(learner: ErrorLearner) -> dict[str, Any]:
    """Return what has been learned. As lists, the window would take many periods to write."""
    residuals, errors = learner.in_order(learner.residuals), learner.in_order(learner.errors)
    optional = {"closed": learner.closed, "guess": learner.guess}
    return {
        "count": learner.count,
        "load": learner.steady.tolist(),
        "debts": {name: debt.value for name, debt in learner.debts.items()},
        "residuals": _packed(residuals),
        "errors": _packed(errors),
        "unfaded": learner.unfaded,
        **{key: value.tolist() for key, value in optional.items() if value is not None},
    }


def restore(learner: ErrorLearner, section: dict[str, Any]) -> None:
    learner.reset()
    size = learner.system.n_states
    learner.restore(_unpacked(section["residuals"], size), _unpacked(section["errors"], size))
    learner.count, learner.steady = int(section["count"]), np.array(section["load"], dtype=float)
    learner.debts = {
        name: ViolationIntegrator(0.0, float(value)) for name, value in section["debts"].items()
    }
    learner.closed = np.array(section["closed"], dtype=float) if "closed" in section else None
    learner.guess = np.array(section["guess"], dtype=float) if "guess" in section else learner.guess
    learner.unfaded = bool(section["unfaded"])


def start_from_moments(learner: ErrorLearner, content: dict[str, Any]) -> None:
    """Take what the SDP or the tube has learned: its mean as the load, its spread as a guess."""
    made_for, moments = content["made_for"], content["moments"]
    learner.reset()
    learner.count = int(moments["count"])
    # With a sensor they are moments of the innovations of another filter.
    if learner.count and "sensor.C" not in made_for:
        reach = np.array(made_for["model.E"], dtype=float) * made_for["disturbance.radius"]
        second = np.array(moments["mean"], dtype=float)
        mean = second[:-1, -1] / CONSTANT
        values, vectors = np.linalg.eigh(second[:-1, :-1] - np.outer(mean, mean))
        learner.steady, learner.guess = reach @ mean, 3 * reach @ vectors * np.sqrt(np.abs(values))


def _packed(rows: Array) -> str:
    return base64.b64encode(rows.astype("<f8").tobytes()).decode()


def _unpacked(text: str, size: int) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, size)
