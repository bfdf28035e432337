"""The shipped differential drive, in closed loop."""

import numpy as np
import pytest

from drmpc_ros import load_config, make_controller, make_plant
from drmpc_ros.simulation.closed_loop import closed_loop
from support.paths import distances


def driven(steps, *overrides):
    """Return the run, the path's points, and each step's (v, ω)."""
    config = load_config("diff_drive", overrides)
    plant, twists = make_plant(config), []
    run = closed_loop(make_controller(config), plant, steps, lambda: twists.append(plant.twist))
    assert all(run.certified)
    assert (np.abs(twists) <= [0.22, 2.84]).all()
    return run, plant.path[1], np.array(twists)


@pytest.mark.long
@pytest.mark.parametrize("heading", [0.0, 1.6, np.pi, -2.0])
def test_it_follows_its_path_along_the_wall_from_any_heading(heading):
    run, path, _ = driven(680, f"plant.heading={heading}")
    away = run.states[:, 1] < 0.45
    assert distances(run.states[away], path).max() < 0.02
    assert run.states[-1] == pytest.approx(path[-1], abs=0.005)
    assert run.violations()["wall"].mean() <= 0.1
    assert run.back_offs["wall"][-1] < 0.6 * run.back_offs["wall"][0]
    assert run.states[:, 1].max() > 0.49


@pytest.mark.long
@pytest.mark.parametrize("direction", np.arange(0, 6.2, 0.59))
def test_it_reaches_nine_tenths_of_its_speed_in_any_direction(direction):
    end = 2 * np.cos(direction), 2 * np.sin(direction)
    path = f"plant.path=0 0; {end[0]} {end[1]}", "reference.speed=1", "constraints.wall.b=inf"
    run, _, twists = driven(100, *path)
    assert np.linalg.norm(run.states[-1] - run.states[-41]) / 2 > 0.9 * 0.22
    assert np.abs(twists[-10:, 0]).mean() > 0.9 * 0.22
