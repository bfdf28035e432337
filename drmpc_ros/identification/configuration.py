"""The configuration that `drmpc identify` writes: it runs as it is, and has bounds to fill in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from drmpc_ros.config.loading import config_from_values, portable_values
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.reading.ros_spelling import written
from drmpc_ros.config.reading.values import is_unset
from drmpc_ros.config.schema import find_key
from drmpc_ros.config.settings import Config
from drmpc_ros.data.logs import Log
from drmpc_ros.data.units import find_unit
from drmpc_ros.identification.fit import Identification
from drmpc_ros.identification.method import choose_method, refusals
from drmpc_ros.identification.overrides import for_hidden_states
from drmpc_ros.identification.tuning import HORIZON, SuggestedTuning, tune

_REASONS = {
    "sdp": "The smaller margins. tube is quicker.",
    "tube": "Quick at any size.",
    "adaptive": "It needs no bound on the disturbance.",
}
_STEPS = "Steps in a plan."
_ADVICE = """\
# From `drmpc identify`. Fill in input.min and input.max, and any bound in state.min and state.max.
# Then run `drmpc check` on this file."""

# Each parameter's value, and the comment beside it.
Entries = dict[str, tuple[object, str]]


@dataclass(frozen=True)
class Configuration:
    """The file's text, the method in it, and a warning if it would not run."""

    text: str
    method: str
    warnings: list[str]


def configuration(
    result: Identification, samples: str, settings: Mapping[str, str]
) -> Configuration:
    """Return the configuration, with the user's `settings` over ours. Raises InputError."""
    overrides = for_hidden_states(settings, len(result.log.state_names), len(result.estimate.A))
    tuning = tune(result)
    ranges = _ranges(result)
    entries: Entries = {
        "period": (result.log.period, ""),
        "horizon": (HORIZON + result.delay, _STEPS),
    }
    entries |= _model(result, overrides) | _learning(result, tuning, samples, overrides)
    entries |= _limits(result, ranges) | _surroundings(result, overrides)

    def merged() -> dict[str, object]:
        values = {key: value for key, (value, _) in entries.items()} | overrides
        return {key: value for key, value in values.items() if not is_unset(value)}

    stand_ins = {key: ranges[key] for key in ("input.min", "input.max") if key not in overrides}
    method = choose_method(merged(), stand_ins, result.bounded)
    entries = {"method": (method, _REASONS.get(method, ""))} | entries
    if method == "adaptive":
        entries["horizon"] = tuning.horizon + result.delay, _STEPS
        del entries["cost.kind"]
    values = {"method": method} | merged()
    portable = portable_values(config_from_values(values))
    final: Entries = {
        key: (portable[key], "") if key in overrides else (value, entries[key][1])
        for key, value in values.items()
    }
    return Configuration(_file(_ADVICE, final), method, refusals(values))


def with_parameters(
    config: Config, values: Mapping[str, float], errors: Mapping[str, float], folder: Path
) -> str:
    """Return a file for this `folder` that has the configuration with the fitted `values`."""
    entries: Entries = {key: (value, "") for key, value in portable_values(config).items()}
    names_files = any(key.kind == "path" for key in map(find_key, entries) if key)
    if not names_files or config.base == folder.absolute():
        entries.pop("base_directory", None)
    for name, _, low, high in config.problem.system.estimated:
        if name not in config.problem.system.load_names:
            value = min(max(float(f"{values[name]:.8g}"), low), high)
            entries[f"model.parameters.{name}"] = value, f"+/- {errors[name]:.2g}"
    return _file("# The parameters with a standard error were fitted by `drmpc identify`.", entries)


def _file(comment: str, entries: Entries) -> str:
    tree: dict[str, Any] = {}
    for key, entry in entries.items():
        *sections, name = key.split(".")
        branch = tree
        for section in sections:
            branch = branch.setdefault(section, {})
        branch[name] = entry
    return f"{comment}\n/**:\n  ros__parameters:\n{_yaml(tree, '    ')}"


def _model(result: Identification, overrides: Mapping[str, object]) -> Entries:
    log = result.log
    model = result.estimate
    names = Parsed(overrides).get("model.states", result.state_names)
    entries: Entries = {
        "model.states": (list(result.state_names), ""),
        "model.inputs": (list(log.input_names), ""),
        "model.angles": ([name for i, name in enumerate(names) if i in result.angles], ""),
        "model.A": (str(model.A.tolist()), ""),
        "model.B": (str(model.B.tolist()), ""),
        "model.offset": (model.offset.tolist(), ""),
    }
    if log.measured:
        told = "Each is 0 until forecast.file or the forecast topic gives it."
        entries["model.measured"] = list(log.uncontrolled_names[: log.measured]), told
        entries["model.G"] = str(model.G[:, : log.measured].tolist()), ""
        entries |= _units("model.measured_units", log, log.uncontrolled_names[: log.measured])
    if not result.hidden and "model.states" not in overrides:
        entries |= _units("model.state_units", log, log.state_names)
    if result.hidden:
        C = np.eye(len(log.state_names), len(model.A))
        entries["sensor.C"] = str(C.tolist()), "The hidden states are 0 at rest."
        entries["sensor.noise"] = _short(3 * result.hidden.noise), "Three deviations."
    return entries


def _units(key: str, log: Log, names: Sequence[str]) -> Entries:
    """Return the log's units, so that a later file in others is converted."""
    units = [log.units.get(name, "") for name in names]
    known = [unit if find_unit(unit) else "" for unit in units]
    return {key: (known, "")} if any(known) else {}


def _learning(
    result: Identification, tuning: SuggestedTuning, samples: str, overrides: Mapping[str, object]
) -> Entries:
    entries: Entries = {
        # The worst_case cost is past its size limit from eight states and inputs on.
        "cost.kind": ("expected", ""),
        "cost.Q": (_short(tuning.Q), "1 / variance in the log."),
        "cost.R": (_short(tuning.R), "As low as the log shows to be safe. Higher is gentler."),
        "disturbance.source": ("state", ""),
    }
    if result.hidden:
        return entries
    entries["disturbance.radius"] = result.radius.tolist(), "It holds every step of the log."
    # An observer learns from its innovations.
    if not any(key.startswith("sensor.") and not is_unset(v) for key, v in overrides.items()):
        entries["ambiguity.samples_file"] = samples, ""
    return entries


def _ranges(result: Identification) -> dict[str, np.ndarray]:
    log = result.log
    steps = result.steps
    x = log.states[steps]
    u = log.inputs[steps - result.delay]
    return {
        "input.min": u.min(0),
        "input.max": u.max(0),
        "state.min": x.min(0),
        "state.max": x.max(0),
    }


def _limits(result: Identification, ranges: dict[str, np.ndarray]) -> Entries:
    n, m = result.estimate.B.shape
    entries: Entries = {}
    for key, seen in ranges.items():
        limits = [np.inf if key.endswith("max") else -np.inf] * (n if "state" in key else m)
        entries[key] = limits, f"Logged: {_short(seen, 4)}"
    return entries | {"state.alpha": ([0.1] * n, "The share of steps that may be past a bound.")}


def _surroundings(result: Identification, overrides: Mapping[str, object]) -> Entries:
    """Return the set-point, the topics and the simulated plant."""
    hidden = [0.0] * (len(result.estimate.A) - len(result.log.state_names))
    centre = operating_point(result) + hidden
    entries: Entries = {"reference.state": (centre, "The log's operating point.")}
    for key, source in result.log.sources.items():
        if not {f"{key}.type", f"{key}.fields"} & set(overrides):
            entries[f"{key}.type"] = source.type, f"Remap {key} to {written(source.topic)}."
            entries[f"{key}.fields"] = list(source.fields), ""
    entries["plant.initial_state"] = centre, ""
    if result.hidden:
        entries["plant.sensor_noise"] = _short(result.hidden.noise), ""
    if not any(key.startswith("plant.noise.") for key in overrides):
        w = result.residuals @ result.hidden.gain.T if result.hidden else result.residuals
        entries["plant.noise.std"] = _short(w.std(axis=0)), ""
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
