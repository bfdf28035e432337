"""What version 0.1.0 offered still works.

Everything in fixtures/released was written by that version, or shipped with it. Never renew it:
a failure here means that a user's file or script would break.
"""

import inspect
import json
import re
import shutil
from contextlib import ExitStack, suppress
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import drmpc_ros
from drmpc_ros import load_config, make_controller, simulate
from drmpc_ros.cli.main import main
from drmpc_ros.config.loading import portable_values
from drmpc_ros.config.schema import KEYS
from drmpc_ros.ros.processes import node_process

FOLDER = Path(__file__).parent / "fixtures" / "released"


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text("utf-8"))


NAMES, COMMANDS, RESULTS = map(recorded, ("names", "commands", "results"))


def find(path):
    module, _, names = path.partition(":")
    return reduce(getattr, filter(None, names.split(".")), import_module(module))


def arguments(function):
    """Return each argument as `name` or `name=default`."""
    return [
        name if each.default is each.empty else f"{name}={each.default!r}"
        for name, each in inspect.signature(function).parameters.items()
    ]


def keys(value, path=""):
    """Return the path of every key in a JSON value, through objects and lists of objects."""
    if isinstance(value, list):
        return {key for each in value if isinstance(each, dict) for key in keys(each, path)}
    pairs = value.items() if isinstance(value, dict) else ()
    return {key for name, each in pairs for key in (path + name, *keys(each, f"{path}{name}/"))}


def test_each_exported_name_is_in_its_module_too():
    for path in NAMES["exported"]:
        name = path.partition(":")[2]
        assert name in drmpc_ros.__all__
        assert getattr(drmpc_ros, name) is find(path)


def test_each_import_path_leads_somewhere():
    assert all(find(path) for path in NAMES["paths"])


@pytest.mark.parametrize("path", NAMES["signatures"])
def test_a_call_by_position_or_by_keyword_means_what_it_did(path):
    then, now = NAMES["signatures"][path], arguments(find(path))
    # An argument may have gained a default, and new ones may follow if they have one.
    assert [
        new if "=" in old else new.partition("=")[0] for old, new in zip(then, now, strict=False)
    ] == then
    inspect.signature(find(path)).bind(*(None for _ in then))


def test_objects_keep_their_attributes():
    config = load_config(FOLDER / "paper_offline.yaml", ["cost.kind=expected"])
    controller, plant = make_controller(config), drmpc_ros.make_plant(config)
    problem = config.problem
    solution, system = controller.solve(plant.state), problem.system
    objects = [
        *(config, controller, plant, problem, system, problem.cost, problem.limits),
        *(problem.terminal, *problem.constraints),
        drmpc_ros.Quadratic.create(system, "a", 1, -1, 0),
        *(controller.learner, controller.learner.accepted, controller.step(plant.state)),
        *(solution, solution.plan, simulate(config, 1), drmpc_ros.InputError("a mistake")),
    ]
    by_class = {type(each).__name__: each for each in objects}
    lost = [
        f"{kind}.{name}"
        for kind, names in NAMES["attributes"].items()
        for name in names.split()
        if not hasattr(by_class[kind], name)
    ]
    assert not lost


def test_the_documented_code_runs():
    names = {}
    for block in re.findall(
        "^```python\n(.*?)^```", (FOLDER / "examples.md").read_text("utf-8"), re.M | re.S
    ):
        exec(block, names)
    assert all(names["run"].certified)


def test_each_parameter_keeps_its_kind_and_default_and_stays_live():
    for name, (kind, default, live) in recorded("parameters").items():
        assert (name, KEYS[name].kind, KEYS[name].default) == (name, kind, default)
        assert KEYS[name].live or not live, name


@pytest.mark.parametrize("name", RESULTS)
def test_a_parameter_file_opens_whole_and_gives_the_same_commands(name):
    then, config = RESULTS[name], load_config(FOLDER / f"{name}.yaml")
    values = json.loads(json.dumps(portable_values(config)))
    assert not config.warnings
    assert {key: values.get(key) for key in then["values"]} == then["values"]
    run = simulate(config, len(then["commands"]))
    assert all(run.certified)
    assert run.commands == pytest.approx(np.array(then["commands"]), rel=1e-3, abs=1e-3)
    load_config(name)


@pytest.mark.parametrize("name", ["demo", "holonomic_base"])
def test_a_state_file_opens_whole_and_learning_goes_on(name, tmp_path):
    state = Path(shutil.copy(FOLDER / f"{name}_state.json", tmp_path))
    then, file = recorded(f"{name}_state"), FOLDER / f"{name}.yaml"
    setting = f"ambiguity.state_file={state}"
    controller = make_controller(config := load_config(file, [setting]))
    accepted, step = controller.learner.accepted, controller.step(config.plant.initial_state)
    assert step.samples == then["moments"]["count"]
    assert accepted.count == then["accepted"]["count"]
    assert accepted.centre.tolist() == then["accepted"]["centre"]
    assert accepted.width.tolist() == then["accepted"]["width"]
    assert step.back_offs == pytest.approx(RESULTS[name]["learned_back_offs"], rel=1e-4)

    assert main(["simulate", str(file), "--steps=3", "--save", f"--set={setting}"]) == 0
    moments = json.loads(state.read_text("utf-8"))["moments"]
    assert moments["count"] == then["moments"]["count"] + 2
    for key in ("mean", "variation"):
        assert np.array(moments[key]) == pytest.approx(np.array(RESULTS[name]["resumed"][key]))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_keeps_its_flags_and_json_keys(command, tmp_path, monkeypatch, capsys):
    then = COMMANDS[command]
    assert main([command, "--help"]) == 0
    assert set(then["flags"].split()) <= set(
        re.findall(r"(?<![\w-])--?[a-z-]+", capsys.readouterr().out)
    )
    if command == "demo":
        pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    monkeypatch.chdir(shutil.copytree(FOLDER, tmp_path / "released"))
    assert main([command, *then["arguments"].split(), "--json"]) == 0
    assert not set(then["keys"].split()) - keys(json.loads(capsys.readouterr().out))


def test_the_version_flag_and_the_report_of_bad_input(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.startswith("drmpc")
    assert main(["check", "demo", "--set", "horizon=0", "--json"]) == 2
    assert "horizon" in json.loads(capsys.readouterr().out)["errors"][0]


def graph_of(probe):
    """Return the two nodes' topics and services with their types, and their reports' keys."""
    node, found = probe.node, set()
    for name in {"drmpc_controller", "drmpc_plant"} & set(node.get_node_names()):
        for role in ("publisher", "subscriber", "service"):
            ends = getattr(node, f"get_{role}_names_and_types_by_node")(name, "/")
            found |= {f"{name} {role} {topic} {kind}" for topic, kinds in ends for kind in kinds}
    for topic in ("status", "diagnostics"):
        found |= {f"{topic} {key}" for report in probe.heard[topic][-1:] for key in report}
    return found


@pytest.mark.ros
def test_the_nodes_keep_their_topics_services_and_report_keys():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from support.probe import Probe

    file, then = FOLDER / "holonomic_base.yaml", set(recorded("graph"))
    with ExitStack() as stack:
        probe = stack.enter_context(Probe(load_config(file)))
        for kind in ("controller", "plant"):
            stack.enter_context(node_process(kind, file))
        probe.certified()
        # Discovery takes a moment. If it never ends, the assertion below says what is lost.
        with suppress(AssertionError):
            probe.until(lambda: then <= graph_of(probe))
        assert not then - graph_of(probe)
