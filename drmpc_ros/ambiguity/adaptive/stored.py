"""An `ErrorLearner` as it stands in the state file. docs/theory/learning.md has the format."""

import base64
import math
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.adaptive.learned_margin import LearnedMargin
from drmpc_ros.ambiguity.adaptive.learner import GUESSED_DEVIATIONS, ErrorLearner
from drmpc_ros.ambiguity.adaptive.stiffness import Stiffness
from drmpc_ros.ambiguity.sets import CONSTANT
from drmpc_ros.model.algebra.response import response
from drmpc_ros.model.arrays import Array

Section = dict[str, Any]


def section_of(learner: ErrorLearner) -> Section:
    """Return what has been learned. As lists, the windows would take many periods to write."""
    history = learner.history
    history.settle()
    section = {
        "count": learner.count,
        "load": learner.model.load.tolist(),
        "model": learner.model.stored(),
        "constraints": {
            name: _of_constraint(margin, learner.stiffness.get(name, Stiffness()))
            for name, margin in learner.margins.items()
        },
        "residuals": _packed(history.missed.in_order()),
        "unexplained": _packed(history.unexplained.in_order()),
        "activity": _packed(history.activity.in_order()),
    }
    return section if learner.guess is None else section | {"guess": learner.guess.tolist()}


def restore(learner: ErrorLearner, section: Section, sensor: bool) -> None:
    """Take up a section of version 3 or 4. The first plan replays its residuals to the margins."""
    learner.reset()
    size = learner.system.n_states
    history = learner.history
    section = section if "constraints" in section else _from_version_3(section, size, sensor)
    learner.count = int(section["count"])
    learner.model.restore(section["load"], learner.count, section.get("model"))
    history.extend(_unpacked(section["residuals"], size))
    history.unexplained.extend(_unpacked(section["unexplained"], size))
    history.activity.extend(_unpacked(section["activity"], 2 * size + learner.system.n_inputs))
    for name, entry in section["constraints"].items():
        margin = learner.margins[name] = LearnedMargin(0.0, 0.0, 0.0)
        margin.integrator.value = float(entry["debt"])
        margin.needed = float(entry.get("needed", 0.0))
        margin.multiple = float(entry.get("multiple", 0.0))
        learner.stiffness[name] = Stiffness(**entry.get("stiffness", {}))
    if "guess" in section:
        learner.guess = np.array(section["guess"], dtype=float)


def start_from_moments(learner: ErrorLearner, content: Section) -> None:
    """Take what the SDP or the tube has learned: its mean as the offset, its spread as a guess."""
    made_for = content["made_for"]
    moments = content["moments"]
    learner.reset()
    learner.count = int(moments["count"])
    # With a sensor they are moments of the innovations of another filter.
    if learner.count and "sensor.C" not in made_for:
        reach = np.array(made_for["model.E"], dtype=float) * made_for["disturbance.radius"]
        second = np.array(moments["mean"], dtype=float)
        mean = second[:-1, -1] / CONSTANT
        values, vectors = np.linalg.eigh(second[:-1, :-1] - np.outer(mean, mean))
        learner.model.start_from(reach @ mean, learner.count)
        learner.guess = GUESSED_DEVIATIONS * reach @ vectors * np.sqrt(np.abs(values))


def _of_constraint(margin: LearnedMargin, stiffness: Stiffness) -> Section:
    numbers = {key: getattr(stiffness, key) for key in ("weight", "deviation", "ceiling")}
    return {
        "debt": margin.integrator.value,
        "needed": margin.needed,
        "multiple": float(margin.multiple),
        "stiffness": {key: value for key, value in numbers.items() if math.isfinite(value)}
        | {"multipliers": stiffness.multipliers},
    }


def _from_version_3(section: Section, size: int, sensor: bool) -> Section:
    """Return it as version 4 would have it.

    Version 3 kept each step's error. What its loop does not account for is the sensor's part.
    """
    residuals = _unpacked(section["residuals"], size)
    unexplained = np.zeros((0, size))
    if sensor and "closed" in section:
        closed = np.array(section["closed"], dtype=float)
        left = response(closed, np.pad(residuals, ((0, 0), (0, len(closed) - size))))
        unexplained = _unpacked(section["errors"], size) - left[:, :size]
    return section | {
        "constraints": {name: {"debt": debt} for name, debt in section["debts"].items()},
        "unexplained": _packed(unexplained),
        "activity": "",
    }


def _packed(rows: Array) -> str:
    return base64.b64encode(rows.astype("<f8").tobytes()).decode()


def _unpacked(text: str, width: int) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, width)
