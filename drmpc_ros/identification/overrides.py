"""The parameters that a user gives `drmpc identify` with --set, and what they mean for the fit."""

from collections.abc import Mapping, Sequence

import numpy as np

from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.schema import find_key, suggestion
from drmpc_ros.data.logs import Log
from drmpc_ros.identification.hidden import with_hidden_names
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.model.system import MAX_DELAY

_FITTED = ("period", "model.A", "model.B", "model.E", "model.offset", "model.continuous")
# What a hidden state gets in each list that has an entry for every state.
_HIDDEN = {"state.min": -np.inf, "state.max": np.inf, "state.alpha": 0.1, "cost.Q": 0.0}
_HIDDEN |= dict.fromkeys(("reference.state", "plant.initial_state", "constraints.NAME.a"), 0.0)


def read_overrides(settings: Sequence[str]) -> tuple[dict[str, str], int]:
    """Return each --set by key, and the delay among them. Raises every mistake at once."""
    mistakes = Mistakes()
    overrides = {}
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
        if key in (*_FITTED, "model.G", "sensor.C", "disturbance.radius")
    ]


def angle_indices(log: Log, overrides: Mapping[str, str]) -> list[int]:
    """Return the states that model.angles names or that state.fields reads from a yaw."""
    parsed = Parsed(overrides)
    names = parsed.get("model.states", log.state_names)[: len(log.state_names)]
    angles = parsed.get("model.angles", ())
    fields = parsed.get("state.fields", ())
    if unknown := [name for name in angles if name not in names]:
        raise InputError(
            f"model.angles has {', '.join(unknown)}, but the states are {', '.join(names)}."
        )
    yaws = [i for i, field in enumerate(fields[: len(names)]) if field.endswith(".yaw")]
    return [*map(names.index, angles), *yaws]


def for_hidden_states(overrides: Mapping[str, str], outputs: int, order: int) -> dict[str, object]:
    """Return the overrides, with an entry for each hidden state where only the outputs have one."""
    values: dict[str, object] = dict(overrides)
    for name, value in Parsed(overrides).typed.items() if order > outputs else ():
        key = find_key(name)
        if key and key.name in _HIDDEN and np.shape(value) in ((), (1,), (outputs,)):
            hidden = [_HIDDEN[key.name]] * (order - outputs)
            values[name] = [*np.broadcast_to(value, outputs).tolist(), *hidden]
        elif name == "model.states" and len(value) == outputs:
            values[name] = list(with_hidden_names(value, order))
        elif name == "model.state_units" and len(value) == outputs:
            values[name] = [*value, *["-"] * (order - outputs)]
    return values
