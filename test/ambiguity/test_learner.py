import itertools
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmark.learning import LAWS, floor_run
from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.risk import worst_case_avar
from drmpc_ros.model.errors import InputError
from support.laws import in_the_ball

RADIUS = np.array([0.5, 20.0])


def samples(seed, count):
    return 0.3 * RADIUS * in_the_ball(np.random.default_rng(seed), count, 2)


@settings(max_examples=4)
@given(st.integers(0, 2**32), st.sampled_from(["bernstein", "hoeffding"]))
def test_accepted_sets_are_nested_so_no_risk_ever_grows(seed, bound):
    learner, sets = Learner(RADIUS, bound), []
    for sample in samples(seed, 600):
        learner.observe(sample)
        sets.append(learner.accepted)
    for old, new in itertools.pairwise(sets):
        assert np.linalg.eigvalsh([old.upper - new.upper, new.lower - old.lower]).min() >= 0
    assert sets[-1].count > 500
    loss = np.random.default_rng(seed).normal(size=(3, 3)) / np.outer([*RADIUS, 1], [*RADIUS, 1])
    risks = [worst_case_avar(loss, each, 0.3) for each in sets[::199]]
    assert np.diff(risks).max() <= 1e-6


def test_a_sample_that_breaks_the_nesting_is_counted_but_moves_no_set():
    learner = Learner(RADIUS)
    learner.load(samples(0, 1000))
    before = learner.accepted
    learner.observe(RADIUS * [1, 0])
    assert (learner.accepted, learner.moments.count) == (before, 1001)


@pytest.mark.parametrize(("bound", "learn", "counted"), [("support", 1, 50), ("bernstein", 0, 0)])
def test_the_set_stays_without_learning(bound, learn, counted):
    learner = Learner(RADIUS, bound, learn=learn)
    for sample in samples(0, 50):
        learner.observe(sample)
    assert (learner.accepted.count, learner.moments.count) == (0, counted)


def test_an_assumed_moment_gives_the_samples_centre_and_no_less_width():
    rows, loaded, assumed = samples(0, 2000), Learner(RADIUS), Learner(RADIUS)
    v = np.column_stack([rows, np.ones(2000)])
    loaded.load(rows)
    assumed.assume(2000, v.T @ v / 2000)
    assert assumed.accepted.centre == pytest.approx(loaded.accepted.centre)
    assert assumed.accepted.width.trace() >= loaded.accepted.width.trace()


def test_the_support_is_an_ellipsoid_with_its_edge():
    learner = Learner(RADIUS)
    assert learner.holds(RADIUS * [0.6, 0.8])
    assert not learner.holds(RADIUS * [0.8, 0.8])
    assert not learner.holds(RADIUS * np.nan)


@pytest.mark.parametrize("outlier", [2.0, 1.234564])
def test_the_radius_proposed_for_an_outlier_holds_it(outlier):
    learner = Learner(1.0)
    with pytest.raises(InputError, match="sample 2 lies outside") as caught:
        learner.load([0.1, outlier])
    assert learner.moments.count == 0
    proposed = float(re.search(r"radius of \[(.*)\]", str(caught.value))[1])
    assert Learner(proposed).holds(np.array([outlier]))
    assert proposed <= 1.02 * outlier


@pytest.mark.parametrize(
    ("misuse", "expected"),
    [
        (lambda: Learner(1, "chernoff"), "ambiguity.bound is 'chernoff'"),
        (lambda: Learner(1, delta=1), "ambiguity.delta is 1"),
        (lambda: Learner(1, delta=np.nan), "ambiguity.delta is nan"),
        (lambda: Learner([1, 0]), "disturbance.radius is [1.0, 0.0]"),
        (lambda: Learner([]), "disturbance.radius is []"),
        (lambda: Learner([1, 1]).load(np.zeros((5, 3))), "shape (5, 3), but need 2 columns"),
        (lambda: Learner(1).load([0, np.nan]), "samples holds nan"),
        (lambda: Learner(1).assume(-5, np.eye(2)), "count is -5"),
        (lambda: Learner(1).assume(5, 0.01), "moment is 0.01, but should be 2 by 2"),
        (lambda: Learner(1).assume(5, np.diag([0.01, 0])), "moment is [[0.01, 0.0], [0.0, 0.0]]"),
        (lambda: Learner(1).assume(5, np.diag([2, 1])), "no law within disturbance.radius"),
        (lambda: Learner(1).assume(5, [[0.01, 0.5], [0.5, 1]]), "no law within"),
    ],
)
def test_misuse_names_the_key_and_the_value(misuse, expected):
    with pytest.raises(InputError) as caught:
        misuse()
    assert expected in str(caught.value)


@pytest.mark.long
@pytest.mark.parametrize("name", LAWS)
def test_the_floor_is_crossed_at_most_at_its_level(name):
    run = floor_run(name, earlier=100_000, steps=400)
    rate = run.violations()["floor"].mean()
    assert all(run.certified)
    # The state works near the floor, or the rate would say nothing about the bound.
    assert run.states[1:].mean() < 1 + 2.5 * LAWS[name].deviation
    assert (0.1 if name == "Two-point" else 0.0) <= rate <= 0.2
