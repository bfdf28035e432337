from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from benchmark.learning import LAWS, ever_missed, learned_back_off
from drmpc_ros.ambiguity import learner
from drmpc_ros.ambiguity.bounds import Moments, bernstein_width, hoeffding_width
from support.laws import in_the_ball

B = (1 + np.sqrt(2)) / 2
GAMMAS = [0.95, 0.9, 0.8, 0.65] + [0.5**power for power in range(1, 13)]


def psi(gamma):
    return -np.log(1 - gamma) - gamma


def assert_same(ours, theirs):
    assert ours.count == theirs.count
    np.testing.assert_allclose(ours.mean, theirs.mean, atol=1e-12)
    np.testing.assert_allclose(ours.variation, theirs.variation, atol=1e-10)


def test_the_moments_follow_their_definition():
    samples = in_the_ball(np.random.default_rng(0), 30, 2)
    X = [np.outer([*w, 0.25], [*w, 0.25]) for w in samples]
    before = [np.diag([0, 0, 1 / 16])] + [np.mean(X[:i], axis=0) for i in range(1, 30)]
    variation = sum((x - mean) @ (x - mean) for x, mean in zip(X, before, strict=True))
    assert_same(Moments.empty(2).with_samples(samples), Moments(30, np.mean(X, 0), variation))


# At 40 channels, the samples span several blocks.
@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from([1, 3, 40]), st.integers(0, 400))
def test_blocks_equal_sample_by_sample(seed, channels, split):
    samples, empty = (
        in_the_ball(np.random.default_rng(seed), 400, channels),
        Moments.empty(channels),
    )
    in_blocks = empty.with_samples(samples[:split]).with_samples(samples[split:])
    assert_same(in_blocks, reduce(Moments.with_sample, samples, empty))


@pytest.mark.parametrize(("channels", "count", "delta"), [(1, 10, 0.05), (3, 10**6, 1e-3)])
def test_hoeffding_is_the_papers_radius(channels, count, delta):
    side, c = channels + 1, 0.25
    beta = 0.5 * (1 + np.sqrt(1 + 16 * c**2)) * np.sqrt(2 * np.log(2 * side / delta) / count)
    width = hoeffding_width(Moments(count, np.eye(side), np.eye(side)), delta)
    np.testing.assert_allclose(width, beta * np.eye(side))


@pytest.mark.parametrize("count", [1, 100, 20_000])
def test_bernstein_is_the_documented_width(count):
    moments = Moments.empty(2).with_samples(in_the_ball(np.random.default_rng(0), count, 2))
    floor = B * np.log(2 * 3 * 16 / 0.01) * np.eye(3)
    widths = [(psi(g) * moments.variation / B + floor) / (g * count) for g in GAMMAS]
    np.testing.assert_allclose(bernstein_width(moments, 0.01), min(widths, key=np.trace))


def test_bernstein_takes_the_narrowest_width_at_every_variation():
    floor, chosen = B * np.log(2 * 2 * 16 / 0.05), set()
    for variation in np.geomspace(1e-2, 1e10, 500):
        widths = [(psi(gamma) * variation / B + floor) / gamma for gamma in GAMMAS]
        width = bernstein_width(Moments(1, np.eye(2), variation * np.eye(2)), 0.05)
        assert width[0, 0] == pytest.approx(min(widths), rel=1e-8)
        chosen.add(np.argmin(widths))
    assert len(chosen) == len(GAMMAS)


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from(GAMMAS), st.sampled_from([1, -1]))
def test_the_inequality_behind_the_proof(seed, gamma, sign):
    z, earlier = np.column_stack([in_the_ball(np.random.default_rng(seed), 2, 2), [0.25] * 2])
    D = sign * (np.outer(z, z) - np.outer(earlier, earlier)) / B
    gap = np.eye(3) + gamma * D - expm(gamma * D - psi(gamma) * D @ D)
    assert np.linalg.eigvalsh(gap).min() >= -1e-12


@pytest.mark.parametrize("seed", range(3))
def test_5000_samples_do_what_a_million_do_under_hoeffding(seed):
    # With the moments known, the back-off would be 0.01.
    assert 0.01 < learned_back_off(seed, 5_000) <= 0.01366


@pytest.mark.parametrize("name", LAWS)
def test_the_laws_have_their_stated_moments(name):
    samples = LAWS[name].samples(0, 400_000)
    assert np.abs(samples).max() <= 1
    assert Moments.empty(1).with_samples(samples).mean == pytest.approx(LAWS[name].moment, abs=5e-4)


def share_missed(name):
    return np.mean([ever_missed(name, seed, 300) for seed in range(40)])


@pytest.mark.long
@pytest.mark.parametrize("name", LAWS)
def test_the_true_moment_stays_in_the_accepted_set(name):
    assert share_missed(name) <= 0.05


@pytest.mark.parametrize("name", LAWS)
def test_coverage_fails_when_the_width_is_far_too_small(name, monkeypatch):
    monkeypatch.setattr(learner, "bernstein_width", lambda *given: bernstein_width(*given) / 100)
    assert share_missed(name) > 0.05
