"""The examples of docs/node.md and docs/nav2.md, as far as they need no running robot."""

import re

import pytest
import yaml

from drmpc_ros import load_config, make_controller
from drmpc_ros.config.loading import shipped_configs
from drmpc_ros.config.schema import is_live
from support.supervised import DOCS, example

# Those of Nav2's own bringup_launch.py, which nav2.launch.py passes on.
PASSED_ON = "map", "params_file"


def commands(page, verb):
    text = (DOCS / page).read_text("utf-8").replace("\\\n", "")
    found = re.findall(rf"^ros2 {verb} \S+ (.*)", text, re.M)
    assert found
    return [line.split() for line in found]


@pytest.mark.parametrize("page", ["node.md", "nav2.md"])
def test_each_launch_file_has_the_arguments_that_it_is_given(page):
    for file, *arguments in commands(page, "launch"):
        source = (DOCS.parent / "launch" / file).read_text("utf-8")
        names = [argument.partition(":=")[0] for argument in arguments]
        assert [name for name in names if f'"{name}"' not in source and name not in PASSED_ON] == []


@pytest.mark.parametrize(("page", "config"), [("node.md", "navigation"), ("nav2.md", "nav2")])
def test_each_parameter_that_is_set_can_change_so(page, config):
    controller = make_controller(load_config(config))
    for name, value in commands(page, "param set"):
        assert is_live(name)
        controller.retune(load_config(config, [f"{name}={value}"]).problem)


def test_the_example_with_the_pose_from_tf_is_a_whole_configuration(tmp_path):
    config = load_config(example("node.md", tmp_path))
    assert (config.frames.base, config.warnings) == ("base_link", ())


def test_the_sources_can_be_added_to_the_shipped_file(tmp_path):
    file = example("nav2.md", tmp_path)
    added, whole = (yaml.safe_load(each.read_text()) for each in (file, shipped_configs()["nav2"]))
    whole["/**"]["ros__parameters"]["obstacles"] |= added["/**"]["ros__parameters"]["obstacles"]
    file.write_text(yaml.safe_dump(whole))
    config = load_config(file)
    assert not config.warnings
    assert len(config.problem.drive.avoidance.sources) == 3
