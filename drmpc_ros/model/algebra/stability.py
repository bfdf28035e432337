"""Tools for stable linear systems: gains, hidden modes, and responses until they have died out."""

import warnings

import numpy as np
from scipy.linalg import solve_discrete_are

from drmpc_ros.model.arrays import Array

# A response has died out once the transition matrix's power is this small.
SETTLED = 1e-6
MAX_STEPS = 65_536


def riccati(A: Array, B: Array, Q: Array, R: Array) -> Array | None:
    """Return the P with x'Px the least Σ x'Qx + u'Ru from x, or None if none is found."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return solve_discrete_are(A, B, Q, R)
    except (np.linalg.LinAlgError, ValueError):
        return None


def lqr(A: Array, B: Array, Q: Array, R: Array) -> Array | None:
    """Return the K of the optimal u = Kx, or None if none is found."""
    P = riccati(A, B, Q, R)
    return None if P is None else -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)


def spectral_radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def hidden_mode(A: Array, B: Array) -> tuple[float, Array] | None:
    """Return the magnitude and the shape of a mode that does not decay and that B cannot move."""
    for mode in np.linalg.eigvals(A):
        if abs(mode) >= 1 - 1e-9:
            left, values, _ = np.linalg.svd(np.hstack([A - mode * np.eye(len(A)), B]))
            if values[-1] <= 1e-9 * max(values[0], 1.0):
                return float(abs(mode)), np.abs(left[:, -1])
    return None


def settling_steps(transition: Array) -> int | None:
    """Return a T with ‖transition^T‖ ≤ SETTLED, near the least, or None past MAX_STEPS."""
    squares = [transition]
    with np.errstate(all="ignore"):
        while not np.linalg.norm(squares[-1]) <= SETTLED:
            if 2 ** len(squares) > MAX_STEPS:
                return None
            squares.append(squares[-1] @ squares[-1])
    steps = 0
    power = np.eye(len(transition))
    for exponent in reversed(range(len(squares) - 1)):
        if np.linalg.norm(longer := power @ squares[exponent]) > SETTLED:
            steps = steps + 2**exponent
            power = longer
    return steps + 1


def responses(rows: Array, transition: Array, steps: int) -> Array:
    """Return rows @ transition^k for k below `steps`, stacked along a new first axis."""
    stack = np.empty((steps, *rows.shape))
    power = transition
    done = 1
    stack[0] = rows
    while done < steps:
        count = min(done, steps - done)
        stack[done : done + count] = _times(stack[:count], power)
        power = power @ power
        done = done + count
    return stack


def peaks(stack: Array, ball: Array, box: Array | None = None) -> Array:
    """Return each row's largest value of stack @ (ball w + box v), for ‖w‖ ≤ 1 and |v_j| ≤ 1."""
    effects = _times(stack, ball)
    largest = np.sqrt(np.einsum("...i,...i", effects, effects))
    return largest if box is None else largest + np.abs(_times(stack, box)).sum(axis=-1)


def remainder(rows: Array, transition: Array, steps: int, forcing: Array) -> Array:
    """Return a bound on what the responses of `rows` add up to from `steps` on.

    Each step is forced by the columns of `forcing`, with weights of at most 1.
    """
    power = np.linalg.matrix_power(transition, steps)
    columns = np.linalg.norm(responses(forcing.T, transition.T, steps), axis=-1).sum()
    return np.linalg.norm(rows @ power, axis=1) * columns / (1 - np.linalg.norm(power))


def _times(stack: Array, matrix: Array) -> Array:
    # One product of two matrices, where NumPy would make one for each step.
    flat = stack.reshape(-1, stack.shape[-1]) @ matrix
    return flat.reshape(*stack.shape[:-1], matrix.shape[1])
