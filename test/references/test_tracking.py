"""What the closed loop gains from learning, and that units do not matter to it."""

import itertools

import numpy as np
import pytest

from drmpc_ros import Learner, load_config, simulate
from drmpc_ros.config.loading import config_from_values


def base(*overrides):
    return load_config("holonomic_base", ["plant.references=", *overrides])


def trained(config, count):
    """A learner that has seen `count` steps of the plant's noise."""
    learner, plant = Learner(config.problem.radius), config.plant
    for sample in np.random.default_rng(1).normal(plant.noise_mean, plant.noise_std, (count, 2)):
        learner.observe(sample)
    return learner


def test_learning_halves_the_distance_from_the_wall():
    config = base("plant.initial_state=[1, 0.98]")
    learned = simulate(config, 300, learner=trained(config, 3000))
    robust = simulate(base("plant.initial_state=[1, 0.98]", "ambiguity.bound=support"), 300)
    assert np.mean(1 - learned.states[10:, 1]) <= 0.5 * np.mean(1 - robust.states[10:, 1])
    assert learned.violations()["wall"].mean() <= 0.1


@pytest.mark.parametrize(("kind", "count"), [("expected", 3000), ("worst_case", 20_000)])
def test_learning_removes_the_offset_under_a_steady_push(kind, count):
    """The worst-case cost hedges against every mean in the set, so it needs a smaller set."""
    push = "plant.noise.mean=[0.1, -0.05]", "reference.state=0", "plant.initial_state=0"
    config = base(*push, f"cost.kind={kind}", "horizon=4")

    def offset(learner):
        run = simulate(config, 40, noise=itertools.repeat(config.plant.noise_mean), learner=learner)
        return np.linalg.norm(run.states[-1])

    # With no correction, this push leaves some 30 mm.
    assert offset(trained(config, count)) < 1e-3


def test_metres_and_millimetres_give_the_same_path():
    def path(k):
        config = base(
            f"disturbance.radius={0.2 * k}",
            f"constraints.wall.b={k}",
            f"input.min={-0.8 * k}",
            f"input.max={0.8 * k}",
            f"input.rate_max={20 * k}",
            f"cost.Q={1 / k**2}",
            f"cost.R={0.05 / k**2}",
            f"reference.state=[{k}, {1.1 * k}]",
            f"plant.initial_state=[0, {0.5 * k}]",
            f"plant.noise.std={0.02 * k}",
        )
        return simulate(config, 80).states / k

    metres = path(1)
    assert metres[-1] == pytest.approx([1, 1], abs=0.02)
    np.testing.assert_allclose(path(1000), metres, rtol=0, atol=1e-5)


def test_a_far_origin_gives_the_same_path():
    def path(shift):
        config = base(
            f"constraints.wall.b={1 + shift}",
            f"reference.state=[{1 + shift}, {1.1 + shift}]",
            f"plant.initial_state=[{shift}, {0.5 + shift}]",
        )
        return simulate(config, 50).states - shift

    np.testing.assert_allclose(path(5e6), path(0), rtol=0, atol=1e-4)


def test_an_unstable_plant_reaches_the_nearest_admissible_point():
    overrides = "model.A=1.2", "disturbance.radius=0.1", "reference.state=-50", "plant.noise.std=0"
    run = simulate(load_config("demo", [*overrides, "ambiguity.bound=support"]), 30)
    assert all(run.certified)
    assert run.states[-1] == pytest.approx(1.1, abs=1e-3)


def test_the_worst_case_cost_solves_for_a_pendulum_on_a_cart():
    """Its modes are far apart, which is hard on the solver's linear algebra."""
    force = [0, 1.82, 0, 4.55]
    walls = {"right.a": "1 0 0 0", "right.b": 0.5, "right.alpha": 0.05}
    walls |= {"left.a": "-1 0 0 0", "left.b": 0.5, "left.alpha": 0.05}
    walls |= {"tilt.a": "0 0 1 0", "tilt.b": 0.2, "tilt.alpha": 0}
    config = config_from_values(
        {
            "period": 0.02,
            "horizon": 12,
            "model.continuous": True,
            "model.A": "0 1 0 0; 0 -0.18 2.67 0; 0 0 0 1; 0 -0.45 31.18 0",
            **{"model.B": force, "model.E": force, "cost.Q": [10, 1, 10, 1], "cost.R": 0.1},
            **{"disturbance.radius": 0.2, "input.min": -10, "input.max": 10},
            **{f"constraints.{key}": value for key, value in walls.items()},
            "reference.state": [0.3, 0, 0, 0],
            "plant.initial_state": [0, 0, 0.05, 0],
            "plant.noise.std": 0.05,
        }
    )
    assert set(simulate(config, 15).modes) == {"optimal"}
