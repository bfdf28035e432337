"""The configuration that `drmpc identify` writes: it runs as it is, and has bounds to fill in."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import yaml

from drmpc_ros.config.loading import config_from_values, portable_values
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.reading.ros_spelling import written
from drmpc_ros.config.reading.values import is_unset
from drmpc_ros.identification.fit import Identification
from drmpc_ros.identification.method import choose_method

HORIZON = 10
_REASONS = {"sdp": "The smaller margins. tube is quicker.", "tube": "Quick at any size."}
_PREFACE = """\
# From `drmpc identify`. Fill in input.min and input.max, and any bound in state.min and state.max.
# Then run `drmpc check` on this file.
/**:
  ros__parameters:
"""


def configuration(
    result: Identification, samples: str, overrides: Mapping[str, str], delay: int
) -> tuple[str, list[str]]:
    """Return the file's text, and a warning if it would not run. Raises InputError."""
    entries = _entries(result, samples, overrides, delay)
    values = {key: value for key, (value, _) in entries.items()} | dict(overrides)
    values = {key: value for key, value in values.items() if not is_unset(value)}
    method, warnings = choose_method(values)
    values = {"method": method} | values
    entries["method"] = method, _REASONS.get(method, "")
    portable = portable_values(config_from_values(values))
    tree: dict[str, Any] = {}
    for key, value in values.items():
        *sections, name = key.split(".")
        branch = tree
        for section in sections:
            branch = branch.setdefault(section, {})
        branch[name] = (portable[key], "") if key in overrides else (value, entries[key][1])
    return _PREFACE + _yaml(tree, "    "), warnings


def _entries(
    result: Identification, samples: str, overrides: Mapping[str, str], delay: int
) -> dict[str, tuple[object, str]]:
    """Return each parameter's value, and the comment beside it."""
    log, model = result.log, result.estimate
    x, u = log.states[result.steps], log.inputs[result.steps - delay]
    names = Parsed(overrides).get("model.states", log.state_names)
    centre = operating_point(result)
    entries: dict[str, tuple[object, str]] = {
        "period": (log.period, ""),
        "horizon": (HORIZON + delay, "Steps in a plan."),
        "model.states": (list(log.state_names), ""),
        "model.inputs": (list(log.input_names), ""),
        "model.angles": ([name for i, name in enumerate(names) if i in result.angles], ""),
        "model.A": (str(model.A.tolist()), ""),
        "model.B": (str(model.B.tolist()), ""),
        "model.offset": (model.offset.tolist(), ""),
        # The worst_case cost is past its size limit from eight states and inputs on.
        "cost.kind": ("expected", ""),
        "cost.Q": (_short(1 / _spread(x, result.angles) ** 2), "1 / variance in the log."),
        "cost.R": (_short(1 / u.var(axis=0)), "Likewise. Lower it for a quicker loop."),
        "disturbance.radius": (result.radius.tolist(), "Raise it if worse can happen."),
        "disturbance.source": ("state", ""),
        "ambiguity.samples_file": (samples, ""),
        "reference.state": (centre, "The log's operating point."),
    }
    for group, signal in ("input", u), ("state", x):
        for side, limit, seen in ("min", -np.inf, signal.min(0)), ("max", np.inf, signal.max(0)):
            entries[f"{group}.{side}"] = [limit] * len(seen), f"Logged: {_short(seen, 4)}"
    entries["state.alpha"] = [0.1] * len(centre), "Share of steps past a bound; 0 makes it hard."
    for key, source in log.sources.items():
        if not {f"{key}.type", f"{key}.fields"} & set(overrides):
            entries[f"{key}.type"] = source.type, f"Remap {key} to {written(source.topic)}."
            entries[f"{key}.fields"] = list(source.fields), ""
    if any(key.startswith("sensor.") and not is_unset(text) for key, text in overrides.items()):
        del entries["ambiguity.samples_file"]  # An observer learns from its innovations.
    entries["plant.initial_state"] = centre, ""
    if not any(key.startswith("plant.noise.") for key in overrides):
        entries["plant.noise.std"] = _short(result.residuals.std(axis=0)), ""
    return entries


def operating_point(result: Identification) -> list[float]:
    """Return the mean state, to about a hundredth of its deviation.

    Least squares makes it a steady state under the mean input, up to the log's overall drift.
    """
    states = result.log.states[result.steps]
    places = 2 - np.floor(np.log10(states.std(axis=0))).astype(int)
    return [
        round(x, n) + 0.0 for x, n in zip(states.mean(0).tolist(), places.tolist(), strict=True)
    ]


def _spread(states: np.ndarray, angles: tuple[int, ...]) -> np.ndarray:
    spread = states.std(axis=0)
    # However often it went round, an angle is never more than half a turn from its set-point.
    spread[list(angles)] = np.minimum(spread[list(angles)], 1.0)
    return np.asarray(spread)


def _short(values: np.ndarray, digits: int = 3) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def _yaml(tree: dict[str, Any], indent: str) -> str:
    text = ""
    for key, entry in tree.items():
        name = yaml.safe_dump([key], default_flow_style=True, allow_unicode=True)[1:-2]
        if isinstance(entry, dict):
            text += f"{indent}{name}:\n{_yaml(entry, indent + '  ')}"
        else:
            line = f"{indent}{name}: {written(entry[0])}"
            text += f"{line:30}  # {entry[1]}\n" if entry[1] else f"{line}\n"
    return text
