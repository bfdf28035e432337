"""The state file under the adaptive method, and between the methods."""

import json

import numpy as np
import pytest

from benchmark.adaptive.machines import Trial, configured, drive
from drmpc_ros import InputError, make_controller
from drmpc_ros.ambiguity.store import snapshot, write_state

PUSHES = np.random.default_rng(0).normal(0.5, 1, 400)
TUBE = {"method": "tube", "disturbance.radius": 1.0}


def started(path, **more):
    return make_controller(configured("cart", 0.1, **{"ambiguity.state_file": str(path)}, **more))


def taught(path, **more):
    controller = started(path, **more)
    drive(controller, "cart", Trial(PUSHES))
    write_state(path, snapshot(controller.problem, controller.learner))
    return controller


def margins_of(controller, pushes):
    return [step.back_offs["wall"] for step in drive(controller, "cart", Trial(pushes)).steps]


def test_a_restart_has_the_same_window_load_and_debt(tmp_path):
    old, new = taught(tmp_path / "state.json"), started(tmp_path / "state.json")
    assert snapshot(new.problem, new.learner) == snapshot(old.problem, old.learner)
    before, after = (each.step(old.estimate) for each in (old, new))
    assert after.samples == 399
    assert after.back_offs["wall"] == pytest.approx(before.back_offs["wall"], rel=0.15)
    assert json.loads((tmp_path / "state.json").read_text())["version"] == 4


def test_a_restart_with_softer_weights_has_their_wider_margin_at_once(tmp_path):
    soft = {"cost.R": 0.3, "adaptive.feedback": "cost"}
    taught(tmp_path / "state.json")
    old, new = taught(tmp_path / "other.json", **soft), started(tmp_path / "state.json", **soft)
    settled = old.step(old.estimate).back_offs["wall"]
    assert margins_of(new, PUSHES[:12]) == pytest.approx(12 * [settled], rel=0.2)


def test_a_restart_keeps_its_margin_though_the_first_steps_are_calm(tmp_path):
    old, new = taught(tmp_path / "state.json"), started(tmp_path / "state.json")
    settled = old.step(old.estimate).back_offs["wall"]
    assert margins_of(new, np.full(20, 0.5)) == pytest.approx(20 * [settled], rel=0.2)


def test_a_restart_has_the_same_actuators_and_feedback(tmp_path):
    old = started(path := tmp_path / "state.json")
    before = drive(old, "cart", Trial(PUSHES, gain=0.7, lag=2.0)).steps[-1]
    write_state(path, snapshot(old.problem, old.learner))
    new = started(path)
    assert before.parameters["u1.lag"] == pytest.approx(0.1, abs=0.04)
    assert new.step(old.estimate).parameters == pytest.approx(before.parameters)
    assert new.learner.stiffness["wall"].weight == old.learner.stiffness["wall"].weight > 0


def test_a_file_that_is_nested_deeply_is_refused_by_name(tmp_path):
    for depth in range(900, 1000, 5):
        nested = "[" * depth + "]" * depth
        text = f'{{"format": "drmpc_ros learning state", "version": 1, "moments": {nested}}}'
        (path := tmp_path / "state.json").write_text(text)
        with pytest.raises(InputError, match=r"ambiguity\.state_file"):
            started(path)


def test_the_tubes_file_starts_the_adaptive_method_and_stays_whole(tmp_path):
    path = tmp_path / "state.json"
    tube = taught(path, **TUBE)
    adaptive = started(path)
    assert adaptive.learner.count == 399
    assert adaptive.learner.steady[1] == pytest.approx(0.05 * 0.2 * PUSHES[:-1].mean())
    assert 0.002 < adaptive.step([0.0, 0.0]).back_offs["wall"] < 0.02
    taught(path)
    np.testing.assert_array_equal(
        started(path, **TUBE).learner.moments.mean, tube.learner.moments.mean
    )
    taught(path, **TUBE)
    assert [started(path, **each).learner.count for each in ({}, TUBE)] == [798, 798]


def test_a_file_of_another_plant_is_refused_and_left(tmp_path):
    taught(path := tmp_path / "state.json")
    text = path.read_text()
    with pytest.raises(InputError, match=r"another model\.B"):
        started(path, **{"model.B": [0.001, 0.04]})
    assert path.read_text() == text
