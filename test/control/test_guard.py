"""The risk level holds whatever the disturbance does, and whatever the learner is told."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmark.disturbances import GAIN, SCENARIOS, Scenario, drive, gaussian, rail
from drmpc_ros import Controller, Learner, Quadratic
from drmpc_ros.ambiguity.debt import allowance
from drmpc_ros.model.doubt import Cause
from support import loops
from support.effort import examples

HOSTILE = ["Correlated", "Bursts", "Ramp", "Square wave", "Spikes", "Adversary"]
ESTIMATORS = [name for name in SCENARIOS if name.startswith("Estimator")]


def worst_window(violated, certified, alpha):
    """The most by which the violations in any run of certified steps exceed 0.75 alpha each."""
    total = np.append(0, np.cumsum(violated[certified] - 0.75 * alpha))
    return (total - np.minimum.accumulate(total)).max()


def check(outcome, alpha):
    certified = np.array([step.certified for step in outcome.steps])
    # Only an alarm takes the certificate away, and only until the wider margins have come in.
    since, source = np.inf, outcome.steps[0].source
    for step in outcome.steps:
        since, source = 0 if step.drift or step.source != source else since + 1, step.source
        assert step.certified or (
            since < 4 and step.doubt.cause in (Cause.DRIFT, Cause.CONTRADICTED)
        )
    assert outcome.violated.mean() <= alpha
    assert worst_window(outcome.violated, certified, alpha) <= allowance(alpha, 4)
    reported = outcome.steps[-1].violation_rates["wall"]
    assert reported == pytest.approx(outcome.violated[:-1].mean(), abs=2e-3)


@pytest.mark.long
@pytest.mark.parametrize("alpha", [0.01, 0.1, 0.3])
@pytest.mark.parametrize("name", HOSTILE)
def test_the_tube_keeps_its_level(name, alpha):
    check(drive(rail("tube", alpha), SCENARIOS[name](3000, 1)), alpha)


@pytest.mark.long
@pytest.mark.parametrize("name", ["Spikes", "Adversary"])
def test_the_sdp_keeps_its_level(name):
    check(drive(rail("sdp", 0.1), SCENARIOS[name](2200, 1)), 0.1)


def pushes(controller, disturbances):
    position, steps, violated = 0.9, [], []
    for disturbance in disturbances:
        steps.append(controller.step([position]))
        position += GAIN * (steps[-1].command[0] + disturbance)
        violated.append(position > 1 + 1e-6)
    return steps, np.array(violated)


def confident(problem, deviation, lag=0):
    learner = Learner(problem.radius)
    learner.load(gaussian(50_000, 0, deviation))
    return Controller(problem, learner, 1.5, "state", lag)


@pytest.mark.parametrize("method", ["tube", "sdp"])
def test_a_push_at_every_fifth_step_raises_no_alarm_but_is_guarded(method):
    controller = confident(rail(method, 0.1).problem, 0.1)
    steps, violated = pushes(controller, 0.38 * (np.arange(1200) % 5 == 0))
    assert all(step.certified and not step.drift for step in steps)
    assert 0 < violated.mean() <= 0.1
    assert steps[-1].guarded
    assert steps[-1].back_offs["wall"] > steps[0].back_offs["wall"]


def test_a_quadratic_constraint_falls_back_on_the_support():
    problem = rail("sdp", 0.1).problem
    disc = Quadratic.create(problem.system, "wall", 1.0, -1.0, 0.1)
    controller = confident(replace(problem, constraints=(disc,)), 0.1)
    steps, violated = pushes(controller, 0.38 * (np.arange(800) % 5 == 0))
    certified = np.array([step.certified for step in steps])
    assert 10 < worst_window(violated, certified, 0.1) <= allowance(0.1, 4)
    assert any(step.guarded for step in steps)
    assert certified.all()


@settings(max_examples=examples(12))
@given(
    seed=st.integers(0, 2**32 - 1),
    alpha=st.sampled_from([0.01, 0.05, 0.3]),
    lag=st.integers(0, 3),
)
def test_the_bound_holds_with_no_help_from_the_drift_alarm(seed, alpha, lag):
    controller = confident(rail("tube", alpha).problem, 0.02, lag)
    controller.learner.observe = lambda sample: False
    rng = np.random.default_rng(seed)
    levels = rng.choice([-1.0, 0.0, 0.1, 0.3, 1.0], 40)
    steps, violated = pushes(controller, levels.repeat(rng.integers(1, 80, 40)))
    certified = np.array([step.certified for step in steps])
    assert violated.any()
    assert certified.all()
    assert worst_window(violated, certified, alpha) <= allowance(alpha, 4)


@pytest.mark.long
@pytest.mark.parametrize("alpha", [0.01, 0.1, 0.3])
def test_it_costs_nothing_under_independent_noise(alpha):
    outcome = drive(rail("tube", alpha), SCENARIOS["Gaussian"](3000, 2))
    assert not any(step.guarded for step in outcome.steps)
    assert outcome.margins[-1] <= outcome.margins[0]


@pytest.mark.long
@pytest.mark.parametrize(("method", "steps"), [("tube", 2000), ("sdp", 200)])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_wrong_estimator_is_named_and_dropped(name, method, steps):
    outcome = drive(rail(method, 0.1, "topic"), SCENARIOS[name](steps, 1))
    check(outcome, 0.1)
    reasons = {step.reason for step in outcome.steps[:60]} - {""}
    assert all("disturbance topic contradicts the states" in reason for reason in reasons)
    assert (len(reasons), outcome.steps[-1].source) == (1, "state")


@pytest.mark.parametrize("when", [5, 48, 400])
def test_an_honest_estimator_outlives_a_late_command(when):
    """The states show that as a large disturbance, of which no estimator of w knows."""
    reported = gaussian(700, 3, 0.05)
    acting = reported.copy()
    acting[when : when + 2] = -0.9
    assert drive(rail("tube", 0.1, "topic"), Scenario(acting, reported)).steps[-1].source == "topic"


def test_an_estimator_that_misses_every_fifth_step_is_dropped():
    reported = gaussian(300, 3, 0.05)
    acting = np.where(np.arange(300) % 5, reported, 0.4)
    assert drive(rail("tube", 0.1, "topic"), Scenario(acting, reported)).steps[-1].source == "state"


def test_an_estimator_that_fails_late_loses_none_of_what_it_taught():
    acting = gaussian(1500, 3)
    reported = np.where(np.arange(1500) < 1000, acting + gaussian(1500, 4, 0.01), 0.0)
    steps = drive(rail("tube", 0.1, "topic"), Scenario(acting, reported)).steps
    assert (steps[1000].source, steps[-1].source) == ("topic", "state")
    assert min(step.samples for step in steps[1000:]) >= 1000


@pytest.mark.parametrize(("method", "steps"), [("tube", 1500), ("sdp", 400)])
def test_a_delay_and_a_lead_leave_the_steps_certified(method, steps):
    problem = rail(method, 0.05).problem
    problem = replace(problem, horizon=6, system=replace(problem.system, delay_steps=1))
    controller = confident(problem, 0.02, lag=1)
    controller.learner.observe = lambda sample: False
    noise = 1.0 * (np.arange(steps) % 20 >= 10)[:, None]
    results, states = zip(*loops.drive(controller, [0.5], noise), strict=True)
    violated, certified = np.ravel(states) > 1 + 1e-6, np.array([x.certified for x in results])
    assert certified.all()
    assert results[-1].guarded
    assert 5 < worst_window(violated, certified, 0.05) <= allowance(0.05, 6)
