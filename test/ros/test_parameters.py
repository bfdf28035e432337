"""Parameter files, against ROS's own parser."""

import re
from contextlib import contextmanager

import pytest
import yaml

pytest.importorskip("rclpy")

import rclpy
from rclpy.node import Node

from drmpc_ros.config.loading import (
    config_from_values,
    load_config,
    portable_values,
    shipped_configs,
    write_parameter_file,
)
from drmpc_ros.config.reading.parsed import same_value
from drmpc_ros.config.schema import KEYS
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.parameters import declare_parameters, parameter_values

MINIMAL = """/**:
  ros__parameters:
    period: 1e-1
    horizon: 4
    model.A: "1 0; 0 1"
    model.B: [1, 0]
    cost: {Q: 1, R: 1}
    disturbance.radius: 1
"""


@pytest.fixture(autouse=True)
def local_only(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")


@contextmanager
def node_for(path):
    context = rclpy.Context()
    rclpy.init(args=["--ros-args", "--params-file", str(path)], context=context)
    node = Node("probe", context=context, start_parameter_services=False, enable_rosout=False)
    try:
        declare_parameters(node)
        yield node
    finally:
        node.destroy_node()
        context.shutdown()


def agrees(path, config):
    """Whether a node that is given the file sees what `config` holds."""
    try:
        with node_for(path) as node:
            seen = portable_values(config_from_values(parameter_values(node), config.base))
    except (RuntimeError, InputError):
        return False
    held = portable_values(config)
    return all(same_value(name, seen.get(name), held.get(name)) for name in seen | held)


@pytest.mark.parametrize("name", shipped_configs())
def test_ros_reads_the_shipped_configurations(name):
    assert agrees(shipped_configs()[name], load_config(name))


@pytest.mark.parametrize(
    ("line", "portable"),
    [
        ("input.max: .inf", True),
        ("cost.Qf: null", True),
        ("cost.Qf: [1e-3, 0.5]", True),
        ("plant.lockstep: y", True),
        ("cost.Qf: [1, 0.5]", False),
        ("cost.Qf: [[1, 0], [0, 1]]", False),
        ("model.states: [x, y]", False),
        ("model.state_units: [m, 1]", False),
        ("command.frame_id: on", False),
        ("plant.seed: 010", False),
    ],
)
def test_a_warning_marks_what_ros_does_not_read_and_its_fix_works(tmp_path, line, portable):
    path = tmp_path / "robot.yaml"
    path.write_text(f"{MINIMAL}    {line}\n")
    config = load_config(path)
    assert agrees(path, config) == (not config.warnings) == portable
    for warning in config.warnings:
        fix = re.search("Write (.*) to have it work in both", warning)[1]
        path.write_text(f"{MINIMAL}    {line.partition(':')[0]}: {fix}\n")
        assert agrees(path, config) and not load_config(path).warnings


def test_portable_values_survive_ros_and_a_plain_yaml_dump(tmp_path):
    overrides = [
        "model.states=x, y",
        "model.state_units=°C, 1",
        "reference.fields=['', 'data[0]']",
        "input.min=[-inf]",
        "cost.R=1e-5",
        "command.frame_id=n",
    ]
    config, path = load_config("paper_offline", overrides), tmp_path / "portable.yaml"
    write_parameter_file(portable_values(config), path)
    assert agrees(path, config)
    again = load_config(path)
    assert (again.base, again.warnings, again.command_frame) == (config.base, (), "n")
    # This is how launch_ros hands a dictionary to a node.
    path.write_text(yaml.dump({"/**": {"ros__parameters": portable_values(config)}}))
    assert agrees(path, config)


def test_declared_parameters(tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text(f"{MINIMAL}    horizn: 3\n    constraints.wall.b: 1\n    qos_overrides.a: 1\n")
    with node_for(path) as node:
        values = parameter_values(node)
        assert (values["horizn"], values["ambiguity.delta"]) == (3, 0.05)
        assert not {"cost.Qf", "qos_overrides.a", "start_type_description_service"} & set(values)
        described = node.describe_parameter("constraints.wall.alpha")
        assert described.description == KEYS["constraints.NAME.alpha"].description
        (result,) = node.set_parameters([rclpy.Parameter("cost.Q", value=[1.0, 2.0])])
        assert result.successful and list(parameter_values(node)["cost.Q"]) == [1, 2]
