"""The starting configuration that `drmpc identify` writes."""

from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from drmpc_ros.config.loading import config_from_values, portable_values
from drmpc_ros.config.parsed import Parsed
from drmpc_ros.config.ros_spelling import written
from drmpc_ros.config.schema import find_key, suggestion
from drmpc_ros.config.values import is_unset
from drmpc_ros.data.logs import Log
from drmpc_ros.identification.fit import Identification
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.model.system import MAX_DELAY

HORIZON = 10
_FITTED = ("period", "model.A", "model.B", "model.E", "model.offset", "model.continuous")
_PREFACE = """\
# A starting point from `drmpc identify`. The model and the disturbance come from the log.
# Fill in the horizon and the weights, which are placeholders, and add your own values for:
#
#   input:
#     min: -1.0
#     max: 1.0
#   constraints:
#     ceiling:  # a'x <= b, broken in at most a fraction alpha of the steps
#       a: {a}
#       b: 1.0
#       alpha: 0.1
#   reference:
#     state: 0.0  # a state at which the plant can rest
#
# For a robot, also set state.type, state.fields, command.type and command.fields.
/**:
  ros__parameters:
"""


def read_overrides(settings: Sequence[str]) -> tuple[dict[str, str], int]:
    """Return each --set by key, and the delay among them. Raises every mistake at once."""
    mistakes, overrides = Mistakes(), {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        key = key.removesuffix(":")  # ROS writes KEY:=VALUE.
        if not (key and equals):
            mistakes.found.append(f"--set has {setting!r}. Write KEY=VALUE, such as input.max=2.5.")
        elif find_key(key) is None:
            mistakes.found.append(f"{key:.100} is not a parameter. {suggestion(key)}")
        else:
            overrides[key] = text
    parsed = Parsed(overrides)
    with parsed:
        if not 0 <= (delay := parsed["model.delay_steps"]) <= MAX_DELAY:
            raise InputError(
                f"model.delay_steps is {delay}. Give a whole number from 0 to {MAX_DELAY}."
            )
    mistakes.found += parsed.found
    mistakes.raise_any()
    return overrides, delay


def override_warnings(overrides: Mapping[str, str]) -> list[str]:
    """Warn of each --set that replaces a result of the fit."""
    return [
        f"--set replaces the fitted {key}, so the samples and the radius may no longer apply."
        for key in overrides
        if key in (*_FITTED, "disturbance.radius")
    ]


def configuration(
    log: Log, result: Identification, samples: str, overrides: Mapping[str, str], delay: int
) -> str:
    """Return the file's text. Raises InputError if it would not load."""
    model = result.estimate
    values: dict[str, object] = {
        "period": log.period,
        "horizon": HORIZON + delay,
        "model.states": list(log.state_names),
        "model.inputs": list(log.input_names),
        "model.A": str(model.A.tolist()),
        "model.B": str(model.B.tolist()),
        "model.offset": model.offset.tolist(),
        # The worst_case cost is past its size limit from eight states and inputs on.
        "cost.kind": "expected",
        "cost.Q": 1.0,
        "cost.R": 1.0,
        "disturbance.radius": result.radius.tolist(),
        "disturbance.source": "state",
        "ambiguity.samples_file": samples,
        "plant.initial_state": log.states[log.usable.argmax()].tolist(),
    }
    if not any(key.startswith("plant.noise.") for key in overrides):
        values["plant.noise.std"] = [float(f"{s:.3g}") for s in result.residuals.std(axis=0)]
    values = {key: value for key, value in {**values, **overrides}.items() if not is_unset(value)}
    portable = portable_values(config_from_values(values))
    tree: dict[str, Any] = {}
    for key, value in values.items():
        *sections, name = key.split(".")
        branch = tree
        for section in sections:
            branch = branch.setdefault(section, {})
        branch[name] = portable[key] if key in overrides else value
    return _PREFACE.format(a=[1.0] + [0.0] * (len(model.A) - 1)) + _yaml(tree, "    ")


def _yaml(tree: dict[str, Any], indent: str) -> str:
    text = ""
    for key, value in tree.items():
        name = yaml.safe_dump([key], default_flow_style=True, allow_unicode=True)[1:-2]
        if isinstance(value, dict):
            text += f"{indent}{name}:\n{_yaml(value, indent + '  ')}"
        else:
            text += f"{indent}{name}: {written(value)}\n"
    return text
