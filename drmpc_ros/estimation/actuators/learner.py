"""Keep the window of periods, and search it now and then, with bounded work in each period."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from drmpc_ros.estimation.actuators.belief import ActuatorBelief
from drmpc_ros.estimation.actuators.search import ActuatorSearch
from drmpc_ros.estimation.actuators.verdict import Refit, concluded, is_promising
from drmpc_ros.estimation.actuators.window import LENGTH, ObservationWindow
from drmpc_ros.estimation.observation import Observation
from drmpc_ros.estimation.parameter_filter import ParameterFilter
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.system import System

LEAST_ROWS = 8
# A period takes one stage of a search for so many of its seconds.
STAGE_SECONDS = 0.015
# A window that is full, or that the model fits exactly, is looked at after this many batches, or
# once its latest errors stand out.
CALM = 3
# After each search in vain, the next waits twice as many batches, unless it promises twice as much.
LONGEST_REST = 8


class Hindsight(NamedTuple):
    """In the latest `periods`, the present model would have missed no state by more than `most`."""

    periods: int
    most: Array


class ActuatorLearner:
    """Keeps the `belief` up to date. Raises InputError."""

    def __init__(self, problem: Problem) -> None:
        self.belief = ActuatorBelief(problem)
        self._outputs = len(problem.measured_names)
        self._stages = math.ceil(problem.period / STAGE_SECONDS)
        self.begin()

    @property
    def is_searching(self) -> bool:
        """Whether it needs to `go_on` before it can `observe` again."""
        return self._search is not None

    def begin(self) -> None:
        """The next period does not follow the last."""
        self._window: ObservationWindow | None = None
        self._search: ActuatorSearch | None = None
        self._unseen = 0
        self._unsearched = 0
        self._rest = 0
        self._promise = 0.0
        self._is_exact = False

    def observe(
        self,
        system: System,
        seen: Sequence[Observation],
        effects: Sequence[Array],
        known: ParameterFilter,
    ) -> Hindsight | None:
        """Take a batch of periods, and begin a search if the window promises anything.

        The model's estimated parameters had these `effects`, and that is what is `known` of them.
        """
        if not self.belief.learns:
            return None
        offset = seen[-1].disturbance_estimate[: system.n_loads - len(known.prior)]
        if (window := self._window) is None:
            window = self._window = ObservationWindow(len(offset) > 0, self._outputs)
        self._unseen += 1
        self._unsearched += 1
        with np.errstate(all="ignore"):
            window.extend(system, seen, effects)
            is_new = window.is_first and not self._is_exact
            is_calm = not (is_new or self._unseen >= CALM or window.stands_out(len(seen)))
            if is_calm or window.measured < LEAST_ROWS:
                return None
            self._unseen = 0
            linearise = None if system.linear else partial(window.linearise, system, offset, known)
            try:
                regression = self.belief.regression(window, known)
                # In a window that is mostly gaps, the noise's colour uses up every row.
                if regression.rows < 1:
                    return None
                search = ActuatorSearch(regression, linearise)
                self._is_exact = search.is_exact
                if self._has_rested(search) and is_promising(search, self.belief):
                    self._search = search
            except np.linalg.LinAlgError:
                self.begin()
                return None
        most = np.abs(search.present.columns[:, :, 0]).max(axis=0)
        return Hindsight(window.measured, most) if window.reads_states else None

    def go_on(self) -> Refit | None:
        """Take the search one period further. Return what goes with a change of the belief."""
        assert self._search is not None
        with np.errstate(all="ignore"):
            try:
                for _ in range(self._stages):
                    if not self._search.advance():
                        return self._end(self._search)
            except np.linalg.LinAlgError:
                self.begin()
        return None

    def _has_rested(self, search: ActuatorSearch) -> bool:
        is_early = len(search.regression.window) < LENGTH / 2
        return is_early or self._unsearched > self._rest or search.promise > 2 * self._promise

    def _end(self, search: ActuatorSearch) -> Refit | None:
        refit = concluded(search, self.belief)
        self._search = None
        self._unsearched = 0
        self._promise = search.promise
        is_in_vain = refit is None and len(search.regression.window) >= LENGTH / 2
        self._rest = min(2 * self._rest or 1, LONGEST_REST) if is_in_vain else 0
        return refit
