"""Each short way gives what NumPy's own function does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from drmpc_ros.model.algebra import quick

NUMBERS = st.floats(-1e3, 1e3) | st.sampled_from([np.nan, np.inf, -np.inf, 1e200])
equal = np.testing.assert_array_equal


@pytest.mark.filterwarnings("error")
@given(arrays(float, array_shapes(max_dims=2, min_side=0, max_side=4), elements=NUMBERS))
def test_they_agree_on_empty_and_wild_arrays_too(array):
    for each in array, array.T, array[::-1]:
        equal(quick.least(each), each.min(initial=np.inf))
        equal(quick.most(each), each.max(initial=-np.inf))
        equal(quick.clipped(each, -1.0, 2.0), np.clip(each, -1.0, 2.0))
        assert quick.is_tame(each) == (np.abs(each) < 1e50).all()
        assert quick.exceeds(each.ravel(), np.ones(each.size)) == (np.abs(each) > 1).any()


@given(st.integers(0, 9999), st.integers(2, 6))
def test_they_agree_on_products_and_solutions(seed, size):
    first, second = np.random.default_rng(seed).normal(size=(2, size, size))
    assert quick.row_dots(first, second) == pytest.approx((first * second).sum(axis=1))
    assert first @ quick.solved(first, second) == pytest.approx(second, abs=1e-8)
    equal(quick.spaced(*first[0, :2], size), np.linspace(*first[0, :2], size))


def test_a_singular_matrix_raises():
    with pytest.raises(np.linalg.LinAlgError):
        quick.solved(np.ones((2, 2)), np.ones(2))
