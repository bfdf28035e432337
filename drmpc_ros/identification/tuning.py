"""Weights and a horizon for a fitted model: a loop as quick as the log shows to be safe."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.identification.fit import Identification
from drmpc_ros.identification.regression import MOST_ROWS, least_squares
from drmpc_ros.identification.residuals import rms
from drmpc_ros.model.algebra.response import response
from drmpc_ros.model.algebra.stability import riccati

HORIZON = 10
_LONGEST = 60
_UNKNOWNS = 120
# The input's weight beside the outputs', with each in units of its deviation in the log.
# Below the first, the inputs of a real machine chatter, and its margins are no smaller.
_RHOS = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0)
_NOISE_SHARE = 0.3
_GAIN_MARGIN = 2.0


@dataclass(frozen=True, eq=False)
class SuggestedTuning:
    """The diagonals of the cost, and the steps that a plan needs to see a move to its end."""

    Q: np.ndarray
    R: np.ndarray
    horizon: int


def tune(result: Identification) -> SuggestedTuning:
    """Weigh each signal by 1 / its variance, and then the inputs by the least safe factor rho.

    At that rho the log's noise moves the inputs little. The loop also stays calm at twice the
    gain, on a long autoregression of the log, which has the lags that the model leaves out.
    """
    log = result.log
    y = log.states[result.steps].std(axis=0)
    u = log.inputs[result.steps - result.delay].std(axis=0)
    # However often it went round, an angle is never more than half a turn from its set-point.
    y[list(result.angles)] = np.minimum(y[list(result.angles)], 1.0)
    model = _Scaled(result, y, u)
    safe = (
        rho
        for rho in _RHOS
        if (law := model.law(rho)) is not None
        and (rho >= 1 or model.noise_in_inputs(law) <= _NOISE_SHARE)
        and model.is_robust(law)
    )
    rho = next(safe, 1.0)
    longest = max(HORIZON, min(_LONGEST, _UNKNOWNS // len(u)))
    # Its limits keep a stiff loop from being quicker in a large move than that of rho 1.
    horizon = model.settling_steps(max(rho, 1.0), longest)
    Q = np.pad(1 / y**2, (0, len(model.A) - len(y)))
    return SuggestedTuning(Q, rho / u**2, max(horizon, HORIZON))


class _Scaled:
    """x⁺ = Ax + Bu + Ke with e = y − Cx, in units of the deviations `y` and `u`.

    Where the whole state is measured, K = A. A law L gives u = L (Ax + Ke).
    """

    def __init__(self, result: Identification, y: np.ndarray, u: np.ndarray) -> None:
        fit = result.estimate
        hidden = result.hidden
        x = np.r_[y, np.full(len(fit.A) - len(y), np.exp(np.log(y).mean()))][:, None]
        self.A = fit.A * x.T / x
        self.B = fit.B * u / x
        self.K = (fit.A if hidden is None else hidden.gain) * y / x
        self.C = np.eye(len(y), len(x))
        self._errors = result.residuals / y
        self._delay = result.delay
        self._lags = _autoregression(result, y, u)

    def law(self, rho: float) -> np.ndarray | None:
        """Return the optimal law, or None if the model cannot be stabilised."""
        R = rho * np.eye(self.B.shape[1])
        P = riccati(self.A, self.B, self.C.T @ self.C, R)
        return None if P is None else -np.linalg.solve(R + self.B.T @ P @ self.B, self.B.T @ P)

    def noise_in_inputs(self, law: np.ndarray) -> float:
        """Return the largest deviation of an input, as it answers the log's errors.

        They are shuffled, since a slow disturbance asks the same of a quick loop as of a slow one.
        """
        errors = np.random.default_rng(0).permutation(self._errors)[:5000]
        closing = np.eye(len(self.A)) + self.B @ law
        return float(rms(response(self.A @ closing, errors @ self.K.T) @ law.T).max())

    def is_robust(self, law: np.ndarray) -> bool:
        """Whether no oscillation of the autoregression grows, at the law's gain or a higher one.

        A lag makes a loop oscillate. A pole that only drifts shows that the log is too short to
        fix the autoregression's steady gains, and no weight would mend that.
        """
        poles = np.ravel([np.linalg.eigvals(self._loop(law, gain)) for gain in (1.0, _GAIN_MARGIN)])
        return bool((np.abs(poles[np.angle(poles) != 0]) < 1).all())

    def settling_steps(self, rho: float, longest: int) -> int:
        """Return the steps in which the loop takes errors in the outputs down to a tenth."""
        if (law := self.law(rho)) is None:
            return HORIZON
        closed = self.A + self.B @ law @ self.A
        errors = self.C.T
        for step in range(longest):
            if np.linalg.norm(self.C @ errors, 2) < 0.1:
                return step
            errors = closed @ errors
        return longest

    def _loop(self, law: np.ndarray, gain: float) -> np.ndarray:
        """Return the matrix of one step of the autoregression under the model's controller."""
        p, n = self.C.shape
        m = len(law)
        lags = self._lags.shape[1]
        sizes = [lags - m, n, self._delay * m]
        # Each name below is the matrix that picks that signal out of the loop's state.
        history, x, queue = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
        drift = ahead = self.A @ x + self.K @ (history[:p] - self.C @ x)
        for start in range(0, len(queue), m):
            ahead = self.A @ (ahead + self.B @ queue[start : start + m])
        acting, queue = np.split(np.vstack([queue, law @ ahead]), [m])
        past = np.vstack([gain * acting, history])
        return np.vstack([self._lags @ past, past[: -p - m], drift + self.B @ acting, queue])


def _autoregression(result: Identification, y: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Return the map to the next y from [u y] of this step and those before it, newest first."""
    log = result.log
    steps = result.steps
    signals = np.c_[np.roll(log.inputs, result.delay, axis=0) / u, log.states / y]
    width = signals.shape[1]
    for lags in range(max(1, min(20, _UNKNOWNS // width)), 0, -1):
        ends = steps[lags - 1 :]
        ends = ends[ends - steps[: len(ends)] == lags - 1][:MOST_ROWS]
        if len(ends) >= 5 * lags * width:
            break
    past = [signals[ends - lag] for lag in range(lags)]
    others = [] if log.uncontrolled is None else [log.uncontrolled[ends]]
    theta = least_squares(np.hstack(past + others), log.states[ends + 1] / y)[0]
    return np.asarray(theta[: lags * width].T)
