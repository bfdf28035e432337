import itertools

import numpy as np
import pytest

from drmpc_ros.ambiguity.risk import worst_case_avar, worst_case_expectation
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.errors import DrmpcError, InputError
from support.laws import grid, learned_set, primal_avar, quadratic

W = np.array([[0, 0.5], [0.5, 0]])


def known(mean, deviation, radius=1.0):
    """A scalar set that all but fixes the first two moments."""
    mean, deviation = mean / radius, deviation / radius
    centre = np.array([[mean**2 + deviation**2, mean / 4], [mean / 4, 1 / 16]])
    return AmbiguitySet(np.array([radius]), centre, 1e-7 * np.eye(2), 1)


@pytest.mark.parametrize("alpha", [0.05, 0.2, 0.7, 1.0])
def test_known_moments_give_the_mean_variance_bound(alpha):
    expected = 0.3 + 0.5 * np.sqrt((1 - alpha) / alpha)
    assert worst_case_avar(W, known(0.3, 0.5, 3.0), alpha) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("alpha", [0.0, 0.3, 1.0])
def test_the_support_alone_gives_the_largest_loss(alpha):
    everything = AmbiguitySet.support_only(np.array([3.0, 2.0]))
    linear = np.array([[0, 0, 0.5], [0, 0, 1], [0.5, 1, 7]])
    assert worst_case_avar(linear, everything, alpha) == pytest.approx(12, rel=1e-6)
    assert worst_case_avar(np.diag([1, 4, 0]), everything, alpha) == pytest.approx(16, rel=1e-6)


@pytest.mark.parametrize("alpha", [0.0, 0.1, 0.5, 1.0])
@pytest.mark.parametrize("radius", [[2.0], [0.5, 3.0]])
def test_one_stage_equals_the_primal_for_an_indefinite_loss(radius, alpha):
    ambiguity, points = learned_set(radius), grid(len(radius))
    loss = np.random.default_rng(4).normal(size=(len(radius) + 1,) * 2)
    losses = quadratic(loss, points * radius)
    primal = primal_avar(losses, [(ambiguity, points)], alpha)
    gap = (worst_case_avar(loss, ambiguity, alpha) - primal) / np.ptp(losses)
    assert -1e-6 <= gap <= 2e-3


@pytest.mark.parametrize("alpha", [0.0, 0.2, 1.0])
@pytest.mark.parametrize("seed", range(2))
def test_a_product_bounds_every_joint_law_with_these_marginals(seed, alpha):
    first, second = learned_set(1.0, 1), learned_set(2.0, 2)
    points = np.array(list(itertools.product(np.linspace(-1, 1, 41), repeat=2)))
    loss = np.random.default_rng(seed).normal(size=(3, 3))
    losses = quadratic(loss, points * [1, 2])
    primal = primal_avar(losses, [(first, points[:, :1]), (second, points[:, 1:])], alpha)
    assert primal - 1e-6 <= worst_case_avar(loss, [first, second], alpha)


def test_a_product_guards_against_dependent_stages():
    # Independent stages would give E[(w₁ + w₂)²] = 0.1² + 0.2².
    stages = [known(0, 0.1), known(0, 0.2, 2.0)]
    loss = np.outer([1, 1, 0], [1, 1, 0])
    assert worst_case_expectation(loss, stages) == pytest.approx(0.3**2, abs=1e-5)


@pytest.mark.parametrize(("alpha", "expected"), [(0, 3.0), (0.2, 0.1 + 2 * 0.3), (1, 0.1)])
def test_the_risk_of_a_sum_of_stages_is_the_sum_of_their_risks(alpha, expected):
    loss = np.outer([1, 1, 0], [0, 0, 1])
    stages = [known(0.1, 0.1), known(0, 0.2, 2.0)]
    assert worst_case_avar(loss, stages, alpha) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("factor", [0.0, 1e-9, 1e9])
def test_the_risk_scales_with_the_loss(factor):
    found = worst_case_avar(factor * W, known(0, 0.1), 0.2)
    assert found == pytest.approx(0.2 * factor, rel=1e-4, abs=0 if factor else 1e-7)


def test_misuse_is_named():
    with pytest.raises(InputError, match=r"loss has shape \(3, 3\), but should be 2 by 2"):
        worst_case_expectation(np.eye(3), known(0, 0.1))
    with pytest.raises(InputError, match="equal dimension"):
        worst_case_expectation(np.eye(4), [known(0, 0.1), learned_set([1, 1])])
    with pytest.raises(InputError, match=r"alpha is 1\.5"):
        worst_case_avar(W, known(0, 0.1), 1.5)
    with pytest.raises(DrmpcError, match="no law on the support lies in the set"):
        worst_case_expectation(W, known(0, 2.0))
