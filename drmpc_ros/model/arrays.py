"""Turn what a user writes into arrays of the right shape, or say why that cannot be done."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from drmpc_ros.model.errors import InputError

Array = NDArray[Any]

# A limit of this size or more means "none". No other number may reach it.
HUGE = 1e12
# The last entry of a vector that an affine map multiplies.
ONE = np.ones(1)


def numbers(value: Any, key: str, limit: bool = False) -> Array:
    """Return a read-only float copy of `value`. Only a `limit` may be infinite."""
    try:
        if np.iscomplexobj(value):
            raise TypeError  # NumPy would drop the imaginary part, with only a warning.
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{key} is {value!r:.60}, but should hold only numbers, in rows of equal length."
        ) from None
    if limit:
        array = np.where(np.abs(array) >= HUGE, np.copysign(np.inf, array), array)
    bad = np.isnan(array) if limit else ~(np.abs(array) < 1e100)
    if bad.any():
        raise InputError(
            f"{key} holds {array[bad].flat[0]}, but should hold finite numbers, below 1e100."
        )
    array.flags.writeable = False
    return array


def scalar(value: Any, key: str, limit: bool = False) -> float:
    """Return the one number in `value`."""
    array = numbers(value, key, limit)
    if array.size != 1:
        raise InputError(f"{key} has {array.size} entries, but should be one number.")
    return float(array.flat[0])


def checked_level(alpha: Any, key: str) -> float:
    """Return the risk level of the constraint `key`."""
    level = scalar(alpha, f"{key}.alpha")
    if not 0 <= level <= 1:
        raise InputError(
            f"{key}.alpha is {level:g}, but should lie between 0 and 1. "
            "Write 0.05 for a violation rate of at most 5%, or 0 for a hard constraint."
        )
    return level


def vector(value: Any, key: str, size: int, each: str, limit: bool = False) -> Array:
    """Return `size` entries, one for `each`. A bare number stands for every entry."""
    array = numbers(value, key, limit)
    if array.ndim == 0:
        return np.broadcast_to(array, (size,))
    if array.size != size or max(array.shape) != size:
        raise InputError(
            f"{key} is {show(array)}, but needs {size} entries, one per {each}, "
            "or one number for all."
        )
    return array.ravel()


def matrix(value: Any, key: str, rows: int, owner: str, columns: int | None = None) -> Array:
    """Return a matrix with the `rows` that `owner` has. A flat array is read row by row."""
    array = numbers(value, key)
    if array.ndim < 2:
        if array.size == 0 or array.size % rows:
            raise InputError(
                f"{key} is {show(array)}, which does not fill {rows} rows, as {owner} needs."
            )
        array = array.reshape(rows, -1)
    if array.ndim > 2 or array.size == 0:
        raise InputError(f"{key} has shape {array.shape}, but should be a matrix.")
    if len(array) != rows:
        hint = " It may be transposed." if array.shape[1] == rows else ""
        raise InputError(f"{key} has {counted(len(array), 'row')}, but {owner} has {rows}.{hint}")
    if columns is not None and array.shape[1] != columns:
        raise InputError(
            f"{key} has {counted(array.shape[1], 'column')}, but needs {columns}, one per state."
        )
    return array


def weight(
    value: Any,
    key: str,
    size: int,
    each: str,
    definite: bool = False,
    fix: str = "raise its diagonal",
) -> Array:
    """Return a symmetric positive semidefinite matrix, given whole, as a diagonal or a number."""
    array = numbers(value, key)
    if array.ndim < 2 and array.size in (1, size):
        array = np.diag(np.broadcast_to(array, (size,)))
    elif array.shape not in ((size, size), (size * size,)):
        raise InputError(
            f"{key} is {show(array)}, but should be {size} by {size}, one row per {each}. "
            "Its diagonal or one number will do."
        )
    array = array.reshape(size, size)
    # Both tests run on a unit diagonal, so that the user's units do not matter.
    spread = np.sqrt(np.abs(np.diag(array)))
    spread[spread == 0] = 1.0
    unit = array / np.outer(spread, spread)
    if np.abs(unit - unit.T).max() > 1e-6:
        raise InputError(f"{key} is {show(array)}, but should be symmetric.")
    array = (array + array.T) / 2
    if np.linalg.eigvalsh(unit)[0] < (1e-12 if definite else -1e-9):
        raise InputError(
            f"{key} is {show(array)}, with an eigenvalue of {np.linalg.eigvalsh(array)[0]:.3g}. "
            f"It should be positive {'definite' if definite else 'semidefinite'}: {fix}."
        )
    return numbers(array, key)


def show(array: Any) -> str:
    """Return a short rendering of an array, for a message."""
    flat = np.ravel(array)
    if flat.size > 12:
        return f"an array of shape {np.shape(array)}"
    rounded = np.reshape([float(f"{entry:.6g}") for entry in flat], np.shape(array))
    return str(rounded.tolist())


def counted(count: int, noun: str) -> str:
    """Return `1 state` or `2 states`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def square_root(weight: Array) -> Array:
    """Return F of full row rank with F'F equal to the positive semidefinite `weight`."""
    values, vectors = np.linalg.eigh(weight)
    kept = values > 1e-14 * max(values[-1], 0.0)
    return np.sqrt(values[kept])[:, None] * vectors[:, kept].T
