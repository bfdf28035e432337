"""What the first three releases offered still works.

Everything in fixtures/released was written by the first, or shipped with it. What the second and
the third added is in the two folders beside it. Never renew any of them: a failure here means that
a user's file or script would break.
"""

import ast
import base64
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

ROOT = Path(__file__).parents[1]
FIRST = ROOT / "test" / "fixtures" / "released"
SECOND = FIRST.with_name("released_second")
THIRD = FIRST.with_name("released_third")
RELEASES = FIRST, SECOND, THIRD
each_release = pytest.mark.parametrize("release", RELEASES, ids=["first", "second", "third"])
# Defaults that now follow from the other arguments. A test below shows that they mean the same.
NOW_DERIVED = {"method='sdp'": "method=None", "period=1.0": "period=None"}


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def each_entry(name, part=None):
    """Parametrize by the `release`, the `name` of each entry of a record, and its value `then`."""
    cases = []
    for release in RELEASES:
        # The second release offered all the configurations and launch arguments of the first.
        record = recorded(release, name) if (release / f"{name}.json").exists() else {}
        for key, then in (record[part] if part else record).items():
            cases.append(pytest.param(release, key, then, id=f"{release.name}-{key}"))
    return pytest.mark.parametrize(("release", "name", "then"), cases)


def find(path):
    module, _, names = path.partition(":")
    return reduce(getattr, filter(None, names.split(".")), import_module(module))


def arguments(signature):
    """Return each argument as `name` or `name=default`, with a * if it is by keyword only."""
    return [
        ("*" if each.kind is each.KEYWORD_ONLY else "")
        + (name if each.default is each.empty else f"{name}={each.default!r}")
        for name, each in signature.parameters.items()
        if each.kind is not each.VAR_KEYWORD
    ]


def keys(value, path=""):
    """Return the path of every key in a JSON value, through objects and lists of objects."""
    if isinstance(value, list):
        return {key for each in value if isinstance(each, dict) for key in keys(each, path)}
    pairs = value.items() if isinstance(value, dict) else ()
    return {key for name, each in pairs for key in (path + name, *keys(each, f"{path}{name}/"))}


@each_release
def test_each_exported_name_is_in_its_module_too(release):
    for path in recorded(release, "names")["exported"]:
        name = path.partition(":")[2]
        assert name in drmpc_ros.__all__
        assert getattr(drmpc_ros, name) is find(path)


@each_release
def test_each_import_path_leads_somewhere(release):
    assert all(find(path) for path in recorded(release, "names")["paths"])


def test_each_cause_keeps_its_name_and_its_value():
    for name, value in recorded(THIRD, "names")["causes"].items():
        assert drmpc_ros.Cause[name] is drmpc_ros.Cause(value)


@each_entry("names", "signatures")
def test_a_call_by_position_or_by_keyword_means_what_it_did(release, name, then):
    signature = inspect.signature(find(name))
    now = arguments(signature)
    assert len(now) >= len(then)
    # An argument may have gained a default, and new ones may follow if they have one.
    for old, new in zip(then, now, strict=False):
        assert new in (old, NOW_DERIVED.get(old)) or new.partition("=")[0] == old
    signature.bind(*(None for old in then if not old.startswith("*")))


def test_a_problem_with_a_radius_and_no_method_is_the_paper_s():
    problem = load_config(FIRST / "demo.yaml").problem
    assert problem.method == "sdp"
    made = drmpc_ros.Problem.create(problem.system, problem.cost, 5, 1.0)
    assert (made.method, made.period) == ("sdp", 1.0)


def test_objects_keep_their_attributes():
    config = load_config(FIRST / "paper_offline.yaml", ["cost.kind=expected"])
    controller, plant = make_controller(config), drmpc_ros.make_plant(config)
    problem = config.problem
    solution, system = controller.solve(plant.state), problem.system
    nonlinear = drmpc_ros.NonlinearSystem.create(lambda x, u: [x[0] + u[0]], ["x"], ["u"])
    objects = [
        nonlinear,
        drmpc_ros.Expression.create(nonlinear, "wall", "x - 1", 0.1),
        drmpc_ros.ErrorLearner(load_config(THIRD / "drone.yaml").problem),
        drmpc_ros.Scan(np.ones(3), 0.0, 0.1),
        drmpc_ros.Doubt(drmpc_ros.Cause.LATE, "it is late"),
        *(config, controller, plant, problem, system, problem.cost, problem.limits),
        *(problem.terminal, *problem.constraints),
        *(
            drmpc_ros.Quadratic.create(system, "a", 1, -1, 0),
            drmpc_ros.Sensor.create(system, noise=1),
        ),
        *(controller.learner, controller.learner.accepted, controller.step(plant.state)),
        *(solution, solution.plan, simulate(config, 1), drmpc_ros.InputError("a mistake")),
    ]
    by_class = {kind.__name__: each for each in objects for kind in type(each).__mro__}
    lost = [
        f"{kind}.{name}"
        for release in RELEASES
        for kind, names in recorded(release, "names")["attributes"].items()
        for name in names.split()
        if not hasattr(by_class[kind], name)
    ]
    assert not lost


@each_release
def test_the_documented_code_runs(release):
    names = {}
    for block in re.findall(
        "^```python\n(.*?)^```", (release / "examples.md").read_text("utf-8"), re.M | re.S
    ):
        exec(block, names)
    assert all(names["run"].certified)


@each_release
def test_each_parameter_keeps_its_kind_and_default_and_stays_live(release):
    for name, (kind, default, live) in recorded(release, "parameters").items():
        assert (name, KEYS[name].kind, KEYS[name].default) == (name, kind, default)
        assert KEYS[name].live or not live, name


@each_entry("results")
def test_a_parameter_file_opens_whole_and_gives_the_same_commands(release, name, then):
    config = load_config(release / f"{name}.yaml")
    values = json.loads(json.dumps(portable_values(config)))
    assert not config.warnings
    assert {key: values.get(key) for key in then["values"]} == then["values"]
    # With a sensor the first commands were wrong, and those of the adaptive method may improve.
    if "commands" in then:
        run = simulate(config, len(then["commands"]))
        assert all(run.certified)
        assert run.commands == pytest.approx(np.array(then["commands"]), rel=1e-3, abs=1e-3)


@each_entry("shipped")
def test_a_shipped_configuration_fits_the_robot_that_it_did(release, name, then):
    config = load_config(name)
    topics = config.state, config.command, config.reference_message
    assert then == {
        "states": list(config.problem.system.state_names),
        "inputs": list(config.problem.system.input_names),
        "period": config.problem.period,
        "types": [topic.type for topic in topics],
    }


@each_entry("launch")
def test_a_launch_file_keeps_its_arguments_and_their_defaults(release, name, then):
    # It is read and not run, since `launch` may not be installed.
    (table,) = (
        statement.value
        for statement in ast.parse((ROOT / "launch" / name).read_text("utf-8")).body
        if isinstance(statement, ast.Assign) and statement.targets[0].id == "ARGUMENTS"
    )
    now = {key: default for key, (default, _) in ast.literal_eval(table).items()}
    assert then.items() <= now.items()


@pytest.mark.parametrize(
    ("release", "name", "version"),
    [
        (FIRST, "demo", 1),
        (FIRST, "holonomic_base", 1),
        (SECOND, "diff_drive", 1),
        (SECOND, "cart_pole", 2),
    ],
)
def test_a_state_file_opens_whole_and_learning_goes_on(release, name, version, tmp_path):
    state = Path(shutil.copy(release / f"{name}_state.json", tmp_path))
    then, results = recorded(release, f"{name}_state"), recorded(release, "results")[name]
    file, setting = release / f"{name}.yaml", f"ambiguity.state_file={state}"
    controller = make_controller(config := load_config(file, [setting]))
    accepted = controller.learner.accepted
    step = controller.step(drmpc_ros.make_plant(config).measurement)
    assert step.samples == then["moments"]["count"]
    assert accepted.count == then["accepted"]["count"]
    assert accepted.centre.tolist() == then["accepted"]["centre"]
    assert accepted.width.tolist() == then["accepted"]["width"]
    assert step.back_offs == pytest.approx(results["learned_back_offs"], rel=1e-4)

    assert main(["simulate", str(file), "--steps=3", "--save", f"--set={setting}"]) == 0
    now = json.loads(state.read_text("utf-8"))
    assert now["version"] == then["version"] == version
    assert now["moments"]["count"] == results["resumed"]["count"]
    for key in ("mean", "variation"):
        assert np.array(now["moments"][key]) == pytest.approx(np.array(results["resumed"][key]))


@pytest.mark.parametrize("name", ["drone", "building", "car", "navigation"])
def test_a_state_file_of_the_adaptive_method_opens_with_all_its_samples(name, tmp_path):
    state = Path(shutil.copy(THIRD / f"{name}_state.json", tmp_path))
    then = recorded(THIRD, f"{name}_state")
    assert then["version"] == 3
    file, setting = THIRD / f"{name}.yaml", f"ambiguity.state_file={state}"
    config = load_config(file, [setting])
    step = make_controller(config).step(drmpc_ros.make_plant(config).measurement)
    assert step.samples == then["errors"]["count"]

    assert main(["simulate", str(file), "--steps=20", "--save", f"--set={setting}"]) == 0
    now = json.loads(state.read_text("utf-8"))["errors"]
    assert now["count"] > then["errors"]["count"]
    assert base64.b64decode(now["residuals"]).startswith(
        base64.b64decode(then["errors"]["residuals"])
    )


@each_entry("commands")
def test_a_command_keeps_its_flags_and_json_keys(
    release, name, then, tmp_path, monkeypatch, capsys
):
    assert main([name, "--help"]) == 0
    assert set(then["flags"].split()) <= set(
        re.findall(r"(?<![\w-])--?[a-z-]+", capsys.readouterr().out)
    )
    if name == "demo":
        pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "released"))
    assert main([name, *then["arguments"].split(), "--json"]) == 0
    now = " ".join(keys(json.loads(capsys.readouterr().out)))
    lost = set(then["keys"].split()) - set(now.split())
    assert not lost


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
@pytest.mark.parametrize(
    ("release", "name"), [(FIRST, "holonomic_base"), (SECOND, "cart_pole"), (THIRD, "navigation")]
)
def test_the_nodes_keep_their_topics_services_and_report_keys(release, name):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from support.probe import Probe

    file, then = release / f"{name}.yaml", set(recorded(release, "graph"))
    with ExitStack() as stack:
        probe = stack.enter_context(Probe(load_config(file)))
        for kind in ("controller", "plant"):
            stack.enter_context(node_process(kind, file))
        probe.certified()
        # Discovery takes a moment. If it never ends, the assertion below says what is lost.
        with suppress(AssertionError):
            probe.until(lambda: then <= graph_of(probe))
        assert not then - graph_of(probe)
