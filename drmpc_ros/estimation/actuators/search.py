"""What a window says of the actuators, against the gains and lags that are in use."""

from collections.abc import Callable

import numpy as np

from drmpc_ros.estimation.actuators.regression import GAIN, LAG, START, ActuatorRegression, TrialFit
from drmpc_ros.model.arrays import Array

# A value is told from another by this many of its deviations.
APART = 3.0
# A command excites its actuator if what no colour of the noise foretells of its effect adds up to
# this many deviations.
EXCITED = 5.0
# Feedback moves an output by about as much as the noise does. This many times as much is loud.
LOUD = 2.0
# What is not loud takes this many times the evidence, since it may stand in for a colour.
QUIET = 2.0
# In periods. Coloured noise can stand in for a long lag, so a second fit starts this much further.
LONGER = 4.0
# A lag may stand for a lower gain if it is at most this share of the window.
SEEN = 0.5
LINEARISATIONS = 3
_ITERATIONS = 6


class ActuatorSearch:
    """Begins with the `present` model, and the `promise` of one Gauss-Newton step in its values.

    Each array of values has a row of gains and one of lags, with a column for each input. For a
    nonlinear model, `linearise` makes the window exact for some inputs and parameters.
    """

    def __init__(
        self, regression: ActuatorRegression, linearise: Callable[[Array, Array], None] | None
    ) -> None:
        self.regression = regression
        self.present = regression.trial(regression.prior.mean)
        self._free = np.ones(len(self.present.point), dtype=bool)
        self._others = self._free.copy()
        self.values(self._others)[:] = False
        self._fits = [self.present]
        self._linearise = linearise
        self._stages = [self._fit_from_present, self._fit_from_longer]
        self._stages += [self._linearise_again, self._polish] * LINEARISATIONS * bool(linearise)
        left = regression.left_after(self.present, self._free)
        self.promise = float((regression.left_after(self.present, self._others) - left).max())

    @property
    def best(self) -> TrialFit:
        return min(self._fits, key=lambda fit: fit.cost)

    @property
    def is_exact(self) -> bool:
        """Whether the present model's errors are as good as none."""
        return bool((self.present.noise < 2 * self.regression.floor).all())

    @property
    def excited(self) -> Array:
        """Whether the window shows anything of each actuator."""
        best = self.best
        shown = best.point * np.sqrt(best.information.diagonal())
        return self.values(shown)[GAIN] > EXCITED

    @property
    def loud(self) -> Array:
        """Whether each actuator moves some output by more than feedback's answer to noise would."""
        gain = self.values(self.best.point)[GAIN]
        squares = (self.best.columns[:, :, : 1 + len(gain)] ** 2).sum(axis=0)
        return (gain**2 * squares[:, 1:] > LOUD**2 * squares[:, :1]).any(axis=0)

    def values(self, point: Array) -> Array:
        return self.regression.actuators(point)[:START]

    def deviations(self, fit: TrialFit) -> Array:
        return self.values(self.regression.step(fit, self._free)[1])

    def lag_range(self) -> tuple[Array, Array]:
        """Return the shortest and the longest lags that fit about as well as the best."""
        rivals = [fit for fit in self._fits if fit.cost <= self.best.cost + APART**2]
        lags = np.array([self.values(fit.point)[LAG] for fit in rivals])
        room = APART * np.array([self.deviations(fit)[LAG] for fit in rivals])
        return (lags - room).min(axis=0), (lags + room).max(axis=0)

    def advance(self) -> bool:
        """Take the next stage toward the `best`. Return False if none was left."""
        if not self._stages:
            return False
        self._stages.pop(0)()
        return True

    def without_change(self) -> TrialFit:
        """Return the best fit that keeps the gains and lags in use."""
        return self.regression.fit(self.present, self._others, 2)

    def simplest(self, given: Array) -> tuple[TrialFit, Array]:
        """Put back, one by one, each gain or lag that cannot be told from the one in use or given.

        Return the best fit of the others, and the deviation of each entry of its point.
        """
        regression = self.regression
        best = self.best
        in_use = self.values(self.present.point)
        unexcited = ~self.excited
        doubt = np.where(self.loud, 1.0, QUIET**0.5)
        point = best.point.copy()
        free = self._free.copy()
        while self.values(free).any():
            deviations = doubt * self.values(regression.step(best, free)[1]) + 1e-200
            to_use = np.abs(self.values(point) - in_use) / deviations
            # A gain and a lag that were learned together stay together, or go together.
            to_use = np.where(in_use == given, to_use, to_use.max(axis=0))
            to_use[:, unexcited] = -1.0
            to_given = np.abs(self.values(point) - given) / deviations
            distances = np.where(self.values(free), np.minimum(to_use, to_given), np.inf)
            nearest = distances.argmin()
            if distances.flat[nearest] > APART:
                break
            point[nearest] = (in_use if to_use.flat[nearest] <= APART else given).flat[nearest]
            free[nearest] = False
            point = regression.completed(best, point, free)
        simplest = regression.fit(regression.trial(point), free, 3)
        for index in np.flatnonzero(self.values(simplest.point)[GAIN] < in_use[GAIN]).tolist():
            lagging, also_free = self._by_a_lag_alone(simplest, free, index)
            is_seen = self.values(lagging.point)[LAG, index] < SEEN * len(regression.window)
            if is_seen and lagging.cost <= simplest.cost + (APART * doubt[index]) ** 2:
                simplest = lagging
                free = also_free
        return simplest, regression.step(simplest, free)[1]

    def _by_a_lag_alone(self, fit: TrialFit, free: Array, index: int) -> tuple[TrialFit, Array]:
        """Return the best fit in which this input keeps its gain, and which entries are free in it.

        Under a command that has only grown, a lag looks like a lower gain. To take it for one would
        overdrive the machine, while the opposite mistake only makes it careful.
        """
        point = fit.point.copy()
        free = free.copy()
        self.values(point)[GAIN, index] = self.values(self.present.point)[GAIN, index]
        self.values(point)[LAG, index] += LONGER
        self.values(free)[:, index] = False, True
        return self.regression.fit(self.regression.trial(point), free, _ITERATIONS), free

    def _fit_from_present(self) -> None:
        self._fits = [self.regression.fit(self.present, self._free, _ITERATIONS)]

    def _fit_from_longer(self) -> None:
        longer = self.present.point.copy()
        self.values(longer)[LAG] += LONGER
        start = self.regression.trial(longer)
        self._fits.append(self.regression.fit(start, self._free, _ITERATIONS))

    def _linearise_again(self) -> None:
        assert self._linearise is not None
        point = self.best.point
        self._linearise(self.regression.run(point)[0], self.regression.parameters(point))

    def _polish(self) -> None:
        """Go on in the new linearisation, which is the last unless that gains much."""
        regression = self.regression
        self.present = regression.trial(self.present.point)
        self._fits = [regression.trial(fit.point) for fit in self._fits]
        before = self.best
        self._fits = [regression.fit(each, self._free, 2) for each in self._fits]
        if self.best.cost > before.cost - APART**2:
            self._stages = []
