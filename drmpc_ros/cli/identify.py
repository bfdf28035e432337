"""Fit a model to a CSV log or a ROS 2 bag, and write a starting configuration."""

import argparse
import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from drmpc_ros.config.bags import is_bag, read_bag
from drmpc_ros.config.logs import read_log
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.identification import Identification, Log, identify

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
"""
_FITTED = {"period", "model.A", "model.B", "model.E", "model.offset", "model.continuous"}
_KEY = re.compile(r"[\w-]+(\.[\w-]+){0,2}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("log", metavar="LOG", type=Path, help="a CSV file, or a ROS 2 bag")
    for name, columns, topic in ("states", "x1,x2", "/state"), ("inputs", "u1,u2", "/command"):
        parser.add_argument(
            f"--{name}",
            metavar="A,B",
            action="append",
            help=f"columns by name or number, or TOPIC:FIELD (default: {columns},... or {topic})",
        )
    parser.add_argument("--time", metavar="COLUMN", help="a CSV file's time (default: time)")
    parser.add_argument("--period", metavar="SECONDS", type=float, help="default: as logged")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        default=Path("identified.yaml"),
        help="the configuration to write, with the samples beside it (default: %(default)s)",
    )
    parser.add_argument("--force", action="store_true", help="replace files that exist")


def run(arguments: argparse.Namespace) -> int:
    """Fit, write the configuration and the samples, and report. Bad input writes nothing."""
    config = arguments.output
    samples = config.parent / f"{config.stem}_samples.csv"
    for path in config, samples:
        _check_target(path, arguments)
    overrides = dict(map(_override, arguments.set or ()))
    delay = overrides.get("model.delay_steps", 0)
    if type(delay) is not int or delay < 0:
        raise InputError(f"model.delay_steps is {delay!r}. Give a whole number, 0 or more.")
    log = _read(arguments)
    result = identify(log, delay)
    warnings = list(result.warnings) + [
        f"--set replaces the fitted {key}, so the samples and the radius may no longer apply."
        for key in overrides
        if key in _FITTED or key == "disturbance.radius"
    ]
    text = _configuration(log, result, samples.name, overrides)
    header = ",".join(f"w{i + 1}" for i in range(len(result.radius)))
    try:
        config.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(samples, result.residuals, "%.10g", ",", header=header, comments="")
        config.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"--output {config} cannot be written ({error.strerror}). Choose another path."
        ) from None
    report = _report(log, result) | {"config": str(config), "samples_file": str(samples)}
    if arguments.json:
        print(json.dumps(report | {"warnings": warnings}))
        return 0
    print(_summary(log, result), *(f"Warning: {warning}" for warning in warnings), sep="\n")
    print(f"Wrote {config} and {samples}. Fill in the limits and weights, then run `drmpc check`.")
    return 0


def _check_target(path: Path, arguments: argparse.Namespace) -> None:
    try:
        if path.is_dir() or (path.exists() and arguments.log.exists() and _in_log(path, arguments)):
            raise InputError(f"--output: {path} is a directory or the log. Name another file.")
        if (path.exists() or path.is_symlink()) and not arguments.force:
            raise InputError(f"--output: {path} exists. Name another file, or add --force.")
    except OSError as error:
        raise InputError(f"--output: {path}: {error.strerror}. Name another file.") from None


def _in_log(path: Path, arguments: argparse.Namespace) -> bool:
    return path.samefile(arguments.log) or (is_bag(arguments.log) and path.name == "metadata.yaml")


def _read(arguments: argparse.Namespace) -> Log:
    period = arguments.period
    if period is not None and not 0 < period < math.inf:
        raise InputError(f"--period is {period}. Give the seconds per step, above 0.")
    states, inputs = (
        [name.strip() for name in ",".join(lists or ()).split(",") if name.strip()]
        for lists in (arguments.states, arguments.inputs)
    )
    if not is_bag(arguments.log):
        return read_log(arguments.log, states, inputs, arguments.time, period)
    if arguments.time is not None:
        raise InputError(f"--time is {arguments.time!r}, but a bag has its own times. Remove it.")
    return read_bag(arguments.log, states, inputs, period)


def _override(setting: str) -> tuple[str, Any]:
    """Parse KEY=VALUE to a type that ROS accepts: a matrix stays a string, an array is unmixed."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not _KEY.fullmatch(key):
        raise InputError(f"--set has {setting!r}. Write KEY=VALUE, such as input.max=2.5.")
    if not re.fullmatch(r"\[\s*[^\[\s][^;]*\]", text):
        return key, _scalar(text)
    entries = [entry.strip() for entry in text[1:-1].split(",")]
    values = [_scalar(entry) for entry in entries]
    if all(type(value) in (int, float) for value in values):
        return key, [float(entry) for entry in entries]
    return key, [entry.strip("\"'") for entry in entries]


def _scalar(text: str) -> Any:
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text.strip("\"'"))


def _configuration(log: Log, result: Identification, samples: str, overrides: dict) -> str:
    model = result.estimate
    parameters = {
        "period": log.period,
        "horizon": 10,
        "model.states": list(log.state_names),
        "model.inputs": list(log.input_names),
        "model.A": str(model.A.tolist()),
        "model.B": str(model.B.tolist()),
        "model.offset": model.offset.tolist(),
        "cost.Q": 1.0,
        "cost.R": 1.0,
        "disturbance.radius": result.radius.tolist(),
        "disturbance.source": "state",
        "ambiguity.samples_file": samples,
        "plant.initial_state": log.states[np.argmax(log.usable)].tolist(),
    }
    if not any(key.startswith("plant.noise.") for key in overrides):
        parameters["plant.noise.std"] = [float(f"{s:.3g}") for s in result.residuals.std(axis=0)]
    tree: dict[str, Any] = {}
    for key, value in (parameters | overrides).items():
        *sections, name = key.split(".")
        branch = tree
        for section in sections:
            branch = branch.setdefault(section, {}) if isinstance(branch, dict) else branch
        if not isinstance(branch, dict) or name in branch:
            raise InputError(f"--set has {key}, which is not a parameter. Give its full key.")
        branch[name] = value
    a = [1.0] + [0.0] * (len(model.A) - 1)
    return _PREFACE.format(a=a) + "/**:\n  ros__parameters:\n" + _yaml(tree, "    ")


def _yaml(tree: dict[str, Any], indent: str) -> str:
    text = ""
    for key, value in tree.items():
        name = yaml.safe_dump([key], default_flow_style=True, allow_unicode=True)[1:-2]
        if isinstance(value, dict):
            text += f"{indent}{name}:\n{_yaml(value, indent + '  ')}"
        else:
            text += f"{indent}{name}: {_flow(value)}\n"
    return text


def _flow(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    # ROS reads more words as booleans and numbers than PyYAML does, so text is always quoted.
    style = '"' if isinstance(value, str) else None
    return yaml.safe_dump(value, default_style=style, allow_unicode=True, width=2**30).split("\n")[
        0
    ]


def _report(log: Log, result: Identification) -> dict[str, Any]:
    return {
        "period": log.period,
        "states": log.state_names,
        "inputs": log.input_names,
        "samples": len(result.residuals),
        **{name: value.tolist() for name, value in vars(result.estimate).items()},
        "standard_errors": {name: v.tolist() for name, v in vars(result.standard_error).items()},
        "held_out_rms": result.held_out_rms.tolist(),
        "held_out_fit": result.held_out_fit.tolist(),
        "radius": result.radius.tolist(),
    }


def _summary(log: Log, result: Identification) -> str:
    terms = (*log.state_names, *log.input_names, "offset")
    width = max(map(len, terms))
    estimate, error = (
        np.column_stack([part.A, part.B, part.offset])
        for part in (result.estimate, result.standard_error)
    )
    lines = [f"Fitted {len(result.residuals)} steps of {log.period:g} s, +/- one standard error."]
    for i, name in enumerate(log.state_names):
        lines.append(
            f"\nNext {name}: held-out error {result.held_out_rms[i]:.3g} rms, "
            f"fit {result.held_out_fit[i]:.1%}, proposed radius {result.radius[i]:g}"
        )
        lines += [
            f"  {term:{width}} {value:12.6g} +/- {spread:.2g}"
            for term, value, spread in zip(terms, estimate[i], error[i], strict=True)
        ]
    return "\n".join(lines) + "\n"
