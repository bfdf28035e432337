"""The schema as a node's declared ROS parameters."""

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from drmpc_ros.config.schema import KEYS, Key, belongs_to_ros, constraint_name, find_key


def declare_parameters(node: Node) -> None:
    """Declare every key, the keys of each constraint that the node was given, and unknown keys.

    Typing is dynamic, because a matrix may be a string, an array or a number. Unknown keys are
    declared so that they can be listed, reported and unset: ROS would drop them in silence.
    """
    # rclpy has no public way to list the overrides without declaring them undescribed.
    given = [name for name in node._parameter_overrides if not belongs_to_ros(name)]
    constraints = sorted(set(filter(None, map(constraint_name, given))))
    names = [name for name in KEYS if not constraint_name(name)]
    names += [
        name.replace("NAME", own) for own in constraints for name in KEYS if constraint_name(name)
    ]
    for name in dict.fromkeys(names + given):
        if not node.has_parameter(name):
            key = find_key(name)
            node.declare_parameter(name, key.default if key else None, _descriptor(key))


def parameter_values(node: Node) -> dict[str, object]:
    """Return the node's flat parameters that have a value, without those that ROS adds itself."""
    return {
        name: parameter.value
        for name, parameter in node.get_parameters_by_prefix("").items()
        if parameter.value is not None and not belongs_to_ros(name)
    }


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
