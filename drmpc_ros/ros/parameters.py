"""The schema as a node's declared ROS parameters."""

import sys
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from drmpc_ros.config.reading.defaults import declared_defaults
from drmpc_ros.config.reading.parameter_file import missed_sections
from drmpc_ros.config.reading.parsed import same_value
from drmpc_ros.config.reading.values import is_unset, parse_value
from drmpc_ros.config.schema import Key, belongs_to_ros, find_key, parameter_names


def declare_parameters(node: Node) -> list[str]:
    """Declare every key, those that the user named, such as a constraint's, and unknown keys.

    Typing is dynamic, because a matrix may be a string, an array or a number. Unknown keys are
    declared so that they can be listed, reported and unset: ROS would drop them in silence. It
    does that to a section with the wrong node name too, so warnings of those are logged and
    returned.
    """
    # rclpy has no public way to list the overrides without declaring them undescribed.
    overrides = {name: each.value for name, each in node._parameter_overrides.items()}
    given = [name for name in overrides if not belongs_to_ros(name)]
    names = parameter_names(given)
    defaults = declared_defaults(overrides)
    # Nav2's RViz panel reads these, and ends with an exception unless they are arrays.
    for name in "controller_plugins", "goal_checker_plugins", "progress_checker_plugins":
        defaults[name] = list(parse_value(defaults[name], name, "names"))
    _declare(node, names + given, defaults, overrides)
    node.add_pre_set_parameters_callback(lambda asked: [_respelt(node, each) for each in asked])
    # ROS deletes a parameter that is unset, with its description.
    node.add_post_set_parameters_callback(
        lambda done: _declare(
            node, (each.name for each in done if each.name in names), defaults, {}
        )
    )
    files = [Path(word) for flag, word in pairwise(sys.argv) if flag == "--params-file"]
    warnings = missed_sections(files, node.get_fully_qualified_name())
    for warning in warnings:
        node.get_logger().warning(warning)
    return warnings


def parameter_values(node: Node) -> dict[str, object]:
    """Return the node's flat parameters that have a value, without those that ROS adds itself."""
    return {
        name: parameter.value
        for name, parameter in node.get_parameters_by_prefix("").items()
        if not is_unset(parameter.value) and not belongs_to_ros(name)
    }


def changed_values(node: Node, parameters: list[Parameter]) -> dict[str, object]:
    """Return the values among `parameters` that mean something new. None unsets a key."""
    return {
        each.name: each.value
        for each in parameters
        if not belongs_to_ros(each.name)
        if not same_value(each.name, each.value, node.get_parameter_or(each.name).value)
    }


def _respelt(node: Node, asked: Parameter) -> Parameter:
    """Keep the present spelling of a value that is the same, and store a default in full.

    `ros2 param load` sends an unset key as the text None, and 1e-05 or inf as text too.
    """
    name = asked.name
    if is_unset(asked.value) and node.get_parameter_or(name).value is None:
        return Parameter(name)
    if is_unset(asked.value):
        others = parameter_values(node) | {name: None}
        asked = Parameter(name, value=declared_defaults(others).get(name))
    if node.has_parameter(name) and same_value(name, asked.value, node.get_parameter(name).value):
        return node.get_parameter(name)
    return asked


def _declare(
    node: Node, names: Iterable[str], defaults: Mapping[str, object], given: Mapping[str, object]
) -> None:
    for name in names:
        if not node.has_parameter(name):
            ignore_override = is_unset(given.get(name))
            node.declare_parameter(
                name, defaults.get(name), _descriptor(find_key(name)), ignore_override
            )


def _descriptor(key: Key | None) -> ParameterDescriptor:
    if key is None:
        return ParameterDescriptor(description="Not a drmpc_ros parameter", dynamic_typing=True)
    notes: list[str] = [key.kind]
    if key.default is None:
        notes.append(f"unset: {key.absent}")
    if key.plant_only:
        notes.append("only the plant reads it, at start")
    elif key.live:
        notes.append("may change while the controller runs")
    return ParameterDescriptor(
        description=key.description, additional_constraints="; ".join(notes), dynamic_typing=True
    )
