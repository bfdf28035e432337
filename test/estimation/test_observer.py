"""With a sensor, what is certified holds for the true state."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros import (
    AssumptionError,
    Controller,
    InputError,
    Learner,
    load_config,
    make_controller,
    sample_radius,
    simulate,
)
from drmpc_ros.ambiguity.store import read_state, snapshot, write_state
from support.effort import examples
from support.loops import assert_within_limits, edge_noise, fail_at_random
from support.machines import CART, machine
from support.tubes import random_problem, resonant, sensed_loop

SEEDS = st.integers(0, 2**32 - 1)


def corners(rng, bound, steps):
    """Sensor noise at its bounds, which alternates in some stretches and stays in others."""
    signs = rng.choice([-1.0, 1.0], (steps, len(bound)))
    for t in range(1, steps):
        signs[t] = [signs[t], signs[t - 1], -signs[t - 1]][t // 12 % 3] if t % 12 else signs[t]
    return list(signs * bound)


def beyond(rng, controller):
    controller.set_reference(5 * rng.normal(size=controller.problem.system.n_states))


@settings(max_examples=examples(40))
@given(
    seed=SEEDS,
    lag=st.sampled_from([0, 0, 2]),
    failing=st.sampled_from([0.0, 0.0, 0.5]),
    lost=st.sampled_from([0.0, 0.0, 0.02]),
)
def test_the_true_state_keeps_its_hard_constraints(seed, lag, failing, lost):
    problem, rng = random_problem(seed, sensed=True), np.random.default_rng(seed)
    controller, steps = Controller(problem, lag=lag), []
    fail_at_random(controller, rng, failing)
    noises = corners(rng, problem.sensor.noise, 300)
    noises = [None if t > 100 and rng.random() < lost else v for t, v in enumerate(noises)]
    disturbances = resonant(rng, problem, controller.planner.gain, 300)
    start = 0.1 * rng.normal(size=problem.system.n_states)
    for step, state in sensed_loop(controller, start, disturbances, noises):
        steps.append(step)
        if step.certified:
            assert all(each.excess(state) <= 1e-9 for each in problem.constraints)
            if rng.random() < 0.05:
                beyond(rng, controller)
    certified = [step.certified for step in steps]
    assert controller.faults.counts["innovation"] == 0
    assert lost or all(certified[certified.index(True) :])
    assert_within_limits(problem, [step.command for step in steps])


@settings(max_examples=examples(8))
@given(seed=SEEDS, alpha=st.sampled_from([0.05, 0.3]), extreme=st.booleans())
def test_the_true_state_keeps_its_risk_levels(seed, alpha, extreme):
    problem, rng = random_problem(seed, alpha, sensed=True), np.random.default_rng(seed)
    learner = Learner(sample_radius(problem))
    learner.load(np.zeros((20_000 * (not extreme) + 1, len(learner.radius))))
    controller, violated = Controller(problem, learner), []
    beyond(rng, controller)
    noises = corners(rng, problem.sensor.noise, 800)
    disturbances = list(edge_noise(rng, problem.radius, 800))
    start = np.zeros(problem.system.n_states)
    for step, state in sensed_loop(controller, start, disturbances, noises):
        if step.certified:
            violated.append([each.excess(state) > 0 for each in problem.constraints])
    assert len(violated) > 400
    assert np.mean(violated, axis=0).max() <= alpha


def cart_pole(noises, *overrides):
    config = load_config("cart_pole", overrides)
    controller = make_controller(config)
    controller.set_reference([0.3, 0, 0, 0])
    calm = np.zeros((len(noises), 4))
    steps, states = zip(*sensed_loop(controller, np.zeros(4), calm, noises), strict=True)
    assert np.abs(np.array(states)[:, 1]).max() < 0.2
    return controller, steps, states


def quiet(steps):
    return list(np.random.default_rng(0).uniform(-1e-3, 1e-3, (steps, 2)))


def test_nothing_is_claimed_or_learned_until_the_first_error_is_bounded():
    _, steps, states = cart_pole(quiet(150))
    first = [step.certified for step in steps].index(True)
    assert 1 < first < 25
    assert all("first estimate is uncertain" in step.reason for step in steps[:first])
    assert steps[first].samples == 0
    assert all(step.certified for step in steps[first:])
    assert states[-1][0] == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize(
    ("spoilt", "kind", "words"),
    [
        ([None] * 4, "gap", "gap"),
        ([np.array([0, np.nan])], "bad_state", "measurement of angle is nan"),
        ([np.array([np.inf, 0])], "bad_state", "measurement of cart is inf"),
        ([np.array([0, 50.0])], "innovation", "innovation of angle"),
    ],
)
def test_a_bad_measurement_is_named_predicted_through_and_not_learned(spoilt, kind, words):
    controller, steps, states = cart_pole([*quiet(100), *spoilt, *quiet(60)])
    assert words in steps[100].reason
    assert controller.faults.counts[kind] >= 1
    assert steps[100 + len(spoilt)].samples == steps[99].samples
    assert all(step.certified for step in steps[-30:])
    assert np.abs(np.array(states[95:])[:, 0] - 0.3).max() < 0.05


def test_it_recovers_by_itself_after_a_jump_in_localisation():
    noises = [v + np.array([0.2 * (t >= 100), 0]) for t, v in enumerate(quiet(250))]
    controller, steps, states = cart_pole(noises)
    assert "innovation of cart" in steps[100].reason
    assert all(step.certified for step in steps[130:])
    assert states[-1][0] == pytest.approx(0.1, abs=0.01)
    assert controller.faults.counts["drift"] == 0


def test_the_quadrotor_flies_certified_without_its_velocities():
    picks = np.delete(np.eye(12), [3, 4, 5], axis=0).tolist()
    bounds = np.repeat([0.005, 0.01, 0.05], 3)
    sensor = f"sensor.C={picks}", f"sensor.noise={bounds.tolist()}"
    run = simulate(load_config("quadrotor", [*sensor, f"plant.sensor_noise={bounds[0]}"]), 600)
    assert all(run.certified[60:])
    assert 1.5 < run.states[:300, 0].max() <= 2
    assert np.abs(run.estimates - run.states[:-1])[60:, 3:6].max() < 0.1


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ("sensor.C=0 1 0 0", AssumptionError, "not detectable.*cart"),
        ("sensor.C=1 0 0; 0 1 0", InputError, r"shape \(2, 3\), but needs 4 columns"),
        ("sensor.noise=1 1 1", InputError, "sensor.noise.* 2"),
        ("sensor.noise=0.1", AssumptionError, "sensor.noise to"),
        ("method=sdp", InputError, "method: tube"),
    ],
)
def test_a_sensor_that_cannot_work_is_refused_by_name(change, error, words):
    with pytest.raises(error, match=words):
        make_controller(load_config("cart_pole", [change]))


@pytest.mark.parametrize("other", ["sensor.noise=0.0005", "sensor.C=1 0 0 0; 1 1 0 0", "sensor="])
def test_learning_persists_for_its_own_sensor_alone(tmp_path, other):
    controller, path = cart_pole(quiet(80))[0], tmp_path / "state.json"
    write_state(path, snapshot(controller.problem, controller.learner))
    saved, learner = path.read_bytes(), Learner(sample_radius(controller.problem))
    assert read_state(path, controller.problem, learner)
    np.testing.assert_array_equal(learner.moments.mean, controller.learner.moments.mean)
    overrides = [other, "plant.sensor_noise=", f"ambiguity.state_file={path}"]
    with pytest.raises(InputError, match=r"was made for .*sensor"):
        make_controller(load_config("cart_pole", overrides))
    assert path.read_bytes() == saved


@pytest.mark.parametrize("speed", [0.0, 1.0])
def test_noise_does_not_thrash_the_input_at_the_start_but_a_real_speed_is_braked(speed):
    controller = make_controller(machine(CART, sensor_C=[[1, 0]], sensor_noise=0.02))
    noises = 0.02 * (-1.0) ** np.arange(30)[:, None]
    loop = sensed_loop(controller, np.array([0.0, speed]), 0 * noises, noises)
    steps, states = zip(*loop, strict=True)
    if speed:
        # Full braking from the first step would take 0.25 m.
        assert np.max(states, axis=0)[0] < 0.4
    else:
        assert max(abs(step.command[0]) for step in steps) < 0.5
