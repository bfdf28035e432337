import ast
from pathlib import Path

import pytest

from benchmark import worlds
from benchmark.worlds.seeded_worlds import Trial, outcome


@pytest.mark.parametrize("seed", [4, 5, 9, 27, 32])
def test_a_sample_arrives_where_it_can_and_touches_nothing(seed):
    found = outcome(seed)
    assert found.ended == ("arrived" if found.passable else "blocked")
    assert found.gap > 0.05


@pytest.mark.parametrize("seed", range(6))
def test_a_passable_world_leaves_room_round_its_witness(seed):
    trial = Trial.seeded(seed)
    world = trial.world
    assert trial.body.gaps(world.witness[::2], world.surface()[::2]).min() > 0.11
    assert world.witness[-1, :2] == pytest.approx(world.path[-1, :2], abs=0.01)


@pytest.mark.parametrize("name", ["layouts", "lidars", "vehicles"])
def test_the_simulator_imports_nothing_of_the_package(name):
    tree = ast.parse(Path(worlds.__file__).with_name(f"{name}.py").read_text("utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert imports and not any("drmpc_ros" in ast.unparse(node) for node in imports)
