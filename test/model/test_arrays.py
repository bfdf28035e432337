import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros.model.arrays import matrix, numbers, scalar, show, square_root, vector, weight
from drmpc_ros.model.errors import InputError


@pytest.mark.parametrize(
    ("read", "value", "arguments", "expected"),
    [
        (numbers, "fast", (), "'fast'"),
        (numbers, [[1, 2], [3]], (), "[[1, 2], [3]]"),
        (numbers, [1, np.nan], (), "nan"),
        (numbers, [1, np.nan], (True,), "nan"),
        (numbers, [-np.inf], (), "-inf"),
        (numbers, 1e200, (), "1e+200"),
        (numbers, np.array([1 + 2j]), (), "1.+2.j"),
        (scalar, [1, 2], (), "2 entries"),
        (vector, [1, 2], (3, "state"), "[1.0, 2.0], but needs 3 entries, one per state"),
        (vector, np.eye(2), (4, "state"), "[[1.0, 0.0], [0.0, 1.0]]"),
        (matrix, [1, 2, 3], (2, "model.A"), "[1.0, 2.0, 3.0], which does not fill 2 rows"),
        (matrix, [], (2, "model.A"), "[]"),
        (matrix, [[1, 2]], (2, "model.A"), "1 row, but model.A has 2. It may be transposed"),
        (matrix, np.ones((2, 2, 2)), (2, "model.A"), "(2, 2, 2)"),
        (matrix, np.eye(2), (2, "model.A", 3), "2 columns, but needs 3"),
        (weight, [1, 2, 3], (2, "state"), "[1.0, 2.0, 3.0], but should be 2 by 2"),
        (weight, [[1, 1], [0, 1]], (2, "state"), "[0.0, 1.0]], but should be symmetric"),
        (weight, [[1, 2], [2, 1]], (2, "state"), "eigenvalue of -1"),
        (weight, [1e6, -1e-12], (2, "state"), "eigenvalue of -1e-12"),
        (weight, [1, 0], (2, "state", True), "positive definite"),
    ],
)
def test_an_error_names_the_key_and_the_value(read, value, arguments, expected):
    with pytest.raises(InputError, match=r"^some\.key ") as caught:
        read(value, "some.key", *arguments)
    assert expected in str(caught.value)


def test_numbers_are_a_read_only_copy():
    mine = np.ones(2)
    theirs = numbers(mine, "key")
    mine[0] = 5
    assert theirs.tolist() == [1, 1]
    assert not theirs.flags.writeable


def test_a_huge_limit_is_none():
    assert numbers([-1e12, 9e11, 1e300], "key", limit=True).tolist() == [-np.inf, 9e11, np.inf]


@pytest.mark.parametrize("value", [3, [3, 3], [[3, 3]], [[3], [3]]])
def test_spellings_of_a_vector(value):
    assert vector(value, "key", 2, "state").tolist() == [3, 3]


@pytest.mark.parametrize("value", [3, [3], [3, 3], [3, 0, 0, 3], [[3, 0], [0, 3]]])
def test_spellings_of_a_weight(value):
    assert weight(value, "key", 2, "state").tolist() == [[3, 0], [0, 3]]


def test_a_flat_matrix_is_read_row_by_row():
    assert matrix(range(6), "key", 2, "owner").tolist() == [[0, 1, 2], [3, 4, 5]]


def test_definiteness_does_not_depend_on_units():
    assert np.diag(weight([1e10, 1e-10], "key", 2, "state", True)).tolist() == [1e10, 1e-10]


def test_a_large_array_is_shown_by_its_shape():
    assert show(np.eye(4)) == "an array of shape (4, 4)"


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(0, 4))
def test_the_square_root_has_one_row_per_rank(seed, rank):
    factor = np.random.default_rng(seed).normal(size=(rank, 4))
    root = square_root(factor.T @ factor)
    assert root.shape == (rank, 4)
    assert root.T @ root == pytest.approx(factor.T @ factor, abs=1e-10)
