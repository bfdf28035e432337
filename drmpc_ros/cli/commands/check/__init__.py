"""Validate a configuration, and explain it in plain words."""

import argparse
from importlib.util import find_spec

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.cli.options import add_config, tractable_config
from drmpc_ros.cli.output import print_json, print_lines, require_writable, warn
from drmpc_ros.config.goal_files import file_warnings
from drmpc_ros.config.loading import Config, make_learner
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.ros.messages.maps import message_maps
from drmpc_ros.simulation.noise import make_noise
from drmpc_ros.simulation.signals import make_signals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add_config(parser)


def run(arguments: argparse.Namespace) -> int:
    """Explain the configuration. Return 1 if there is no plan from `plant.initial_state`."""
    config = tractable_config(arguments.config, arguments.set)

    from threadpoolctl import threadpool_limits

    from drmpc_ros.cli.commands.check import adaptive
    from drmpc_ros.cli.commands.check.sections import bounded_planner, sections_of

    mistakes = Mistakes()
    warnings = list(config.warnings)
    with mistakes:
        learner, of_samples = make_learner(config)
        warnings += [*of_samples, *_state_file_warnings(config)]
    with mistakes:
        warnings += make_noise(config)[1]
    with mistakes:
        warnings += file_warnings(config) + make_signals(config)[1]
    with mistakes:
        messages = _messages(config)
    with threadpool_limits(1):
        with mistakes:
            if config.problem.method != "adaptive":
                planner = bounded_planner(config)
        mistakes.raise_any()
        if isinstance(learner, ErrorLearner):
            sections, of_sections = adaptive.sections_of(config, learner)
        else:
            sections, of_sections = sections_of(config, planner, learner)
    sections.insert(1, messages)
    warnings += of_sections
    report = {key: value for section, _ in sections for key, value in section.items()}
    if arguments.json:
        print_json(report | {"warnings": warnings})
    else:
        print_lines([line for _, lines in sections for line in ("", *lines)][1:])
    warn(warnings)
    return int(not report["feasible"])


def _messages(config: Config) -> tuple[dict[str, bool], list[str]]:
    """Check the field paths, where the message definitions are at hand. Raises InputError."""
    topics = {
        "state": config.state,
        "command": config.command,
        "reference": config.reference_message,
    }
    lines = ["Messages:", *(f"  {topic}: {each.type}" for topic, each in topics.items())]
    packages = {"std_msgs", *(each.type.partition("/")[0] for each in topics.values())}
    # A configuration is often checked on a desk, away from the robot's workspace.
    if missing := sorted(name for name in packages if find_spec(name) is None):
        lines.append(f"  The fields were not checked, for lack of {' and '.join(missing)} here.")
    else:
        message_maps(config)
    return {"fields_checked": not missing}, lines


def _state_file_warnings(config: Config) -> list[str]:
    try:
        if config.learning.state_file and config.learning.learn:
            require_writable(config.learning.state_file, "ambiguity.state_file")
    except InputError as error:
        return [f"{error} Until then, what is learned is lost at each restart."]
    return []
