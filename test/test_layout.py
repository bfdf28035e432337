"""Imports point down the layers, never in a circle, and the core knows no wheels."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "drmpc_ros").rglob("*.py")
}
SETTINGS = (ROOT / "pyproject.toml").read_text("utf-8")
LAYERS = re.findall(r'"(\w+)"', re.search(r"^layers = \[(.*?)\]", SETTINGS, re.M | re.S)[1])
WHEELS = re.compile(r"(^|_)(drive|wheels?|wheelbase|coasting|footprint|yaw|navigator)(_|$)", re.I)


def tree_of(module):
    return ast.parse(MODULES[module].read_text("utf-8"))


def imported(statements):
    for node in statements:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom) and node.module in MODULES:
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module


def layer_of(module):
    folder = [*module.split("."), ""][1]
    return LAYERS.index(folder) if folder in LAYERS else None


def test_every_folder_has_its_layer():
    assert {path.parent.name for path in ROOT.glob("drmpc_ros/*/__init__.py")} == set(LAYERS)


def test_imports_point_down():
    upward = [
        (module, other)
        for module in MODULES
        for other in imported(ast.walk(tree_of(module)))
        if None not in (layer_of(module), layer_of(other)) and layer_of(other) < layer_of(module)
    ]
    assert not upward


def test_no_modules_import_each_other_in_a_circle():
    uses = {module: set(imported(tree_of(module).body)) for module in MODULES}
    assert len(list(TopologicalSorter(uses).static_order())) == len(MODULES)


@pytest.mark.parametrize("folder", ["planning", "estimation", "ambiguity"])
def test_the_core_knows_no_drive(folder):
    names = {
        (module, name)
        for module in MODULES
        if module.startswith(f"drmpc_ros.{folder}")
        for node in ast.walk(tree_of(module))
        for field in ("id", "attr", "arg", "name")
        if isinstance(name := getattr(node, field, None), str) and WHEELS.search(name)
    }
    assert not names


def test_no_two_classes_share_a_name():
    names = [
        node.name
        for module in MODULES
        for node in tree_of(module).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    ]
    assert not {name for name in names if names.count(name) > 1}
