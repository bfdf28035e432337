import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros.ambiguity.risk import worst_case_expectation
from drmpc_ros.ambiguity.sets import AmbiguitySet
from support.laws import in_the_ball, learned_set


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(1, 5))
def test_the_support_only_set_holds_every_point_mass(seed, channels):
    everything = AmbiguitySet.support_only(np.ones(channels))
    z = np.column_stack([in_the_ball(np.random.default_rng(seed), 50, channels), [0.25] * 50])
    errors = np.einsum("pi,pj->pij", z, z) - everything.centre
    assert np.linalg.eigvalsh([everything.width - errors, everything.width + errors]).min() >= 0


@pytest.mark.parametrize(
    ("shift", "width", "nested"),
    [
        (0.0, [0.1, 0.1], True),
        (0.049, [0.05, 0.05], True),
        (0.051, [0.05, 0.05], False),
        (-0.051, [0.05, 0.05], False),
        (0.0, [0.01, 0.11], False),
    ],
)
def test_a_set_is_nested_while_its_centre_moves_less_than_its_width_shrinks(shift, width, nested):
    centre = np.diag([0.2, 1 / 16])
    old = AmbiguitySet(np.ones(1), centre, 0.1 * np.eye(2), 10)
    new = AmbiguitySet(np.ones(1), centre + shift * np.eye(2)[::-1], np.diag(width), 20)
    assert old.contains(new) is nested


@pytest.mark.parametrize("direction", [[1, 0], [0, 1], [0.6, -0.8]])
def test_the_covariance_bound_holds_for_every_law_in_the_set(direction):
    ambiguity = learned_set([1.0, 1.0])
    deviation = np.append(direction, -ambiguity.mean @ direction)
    worst = worst_case_expectation(np.outer(deviation, deviation), ambiguity)
    assert worst <= direction @ ambiguity.covariance_bound @ direction + 1e-7
