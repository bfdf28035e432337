"""The latest periods, kept so that they tell the innovations under any other actuators."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from drmpc_ros.estimation.observation import Correction, FilterResponse, Observation
from drmpc_ros.estimation.parameter_filter import ParameterFilter
from drmpc_ros.estimation.sensitivity import slopes
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.system import System

LENGTH = 100
# An error counts for little if it is small beside how far the commands move a state in this many
# steps. So a position that was integrated by another rule cannot outvote its speed.
REACH_STEPS = 10
# A mean square is unusual at this many times that of the window.
UNUSUAL = 3.0


class WindowRows(NamedTuple):
    """A row for each period, oldest first. One that says nothing of the model has the weight 0.

    Under the input u, the prediction that was made is too high by about

        surplus − B u − effect · change of the parameters − offset

    These have a row for each state, and then for each reading of a sensor that reads terms.
    """

    states: Array
    commands: Array
    outputs: Array
    signals: Array
    predicted: Array
    innovations: Array
    weights: Array
    effect: Array
    surplus: Array
    B: Array


class ObservationWindow:
    """Holds the last LENGTH `rows`, and `is_first` until it has dropped one.

    The model `has_offset` if it learns one for each state.
    """

    rows: WindowRows

    def __init__(self, has_offset: bool, outputs: int) -> None:
        self._has_offset = has_offset
        self.is_first = True
        self._nothing = np.zeros(outputs)
        self._whole = np.ones(outputs)
        self._corrections: list[Correction | None] = []
        self._A = np.zeros((0, 0))

    def __len__(self) -> int:
        return len(self._corrections)

    @property
    def measured(self) -> int:
        """The number of rows that say something of the model."""
        return int(np.count_nonzero(self.rows.weights[:, 0]))

    @property
    def reads_states(self) -> bool:
        """Whether each measurement became the state, so that an innovation is a residual."""
        return self._corrections[0] is None

    def extend(self, system: System, seen: Sequence[Observation], effects: Sequence[Array]) -> None:
        """Take these periods, and the effect of any estimated parameters in each."""
        states = np.array([each.state for each in seen])
        acting = np.array([each.acting for each in seen])
        signals = np.array([each.signals for each in seen])
        predicted = np.array([each.predicted for each in seen])
        corrections = [each.correction for each in seen]
        feedthrough = [each.D for each in corrections if each and each.D is not None]
        size = system.n_states + len(self._nothing) * bool(feedthrough)
        effect = np.array(effects) if effects else np.zeros((len(seen), size, 0))

        estimate = seen[-1].disturbance_estimate
        surplus, B = self._linearised(system, states, acting, signals, predicted, effect, estimate)
        if feedthrough:
            first = len(estimate) - effect.shape[2]
            used = np.array([each.disturbance_estimate[first:] for each in seen])
            direct = _products(np.array(feedthrough), acting)
            direct += _products(effect[:, system.n_states :], used)
            surplus = np.concatenate([surplus, direct], axis=1)
            B = np.concatenate([B, feedthrough], axis=1)
        rows = WindowRows(
            states=states,
            commands=np.array([each.command for each in seen]),
            outputs=np.array([each.output for each in seen]),
            signals=signals,
            predicted=predicted,
            innovations=np.array([self._innovation(each) for each in seen]),
            weights=np.array([self._weights(each) for each in seen]),
            effect=effect,
            surplus=surplus,
            B=B,
        )
        self.is_first &= len(self) + len(seen) <= LENGTH
        if len(self):
            pairs = zip(self.rows, rows, strict=True)
            rows = WindowRows(*(np.concatenate(pair)[-LENGTH:] for pair in pairs))
        self.rows = rows
        self._corrections = (self._corrections + corrections)[-LENGTH:]

    def linearise(
        self, system: System, offset: Array, known: ParameterFilter, acting: Array, changes: Array
    ) -> None:
        """Make the states' rows exact for these inputs and these changes of the parameters."""
        disturbance_estimate = np.append(offset, changes)
        rows = self.rows
        size = system.n_states
        if known.prior.size:
            predicted = partial(system.predicted, rows.states, acting, rows.signals)
            rows.effect[:, :size] = slopes(predicted, disturbance_estimate, known.prior, known.high)
        point = rows.states, acting, rows.signals, rows.predicted, rows.effect
        found = self._linearised(system, *point, disturbance_estimate)
        rows.surplus[:, :size], rows.B[:, :size] = found

    def errors(self, acting: Array, changes: Array, input_slopes: Array) -> Array:
        """Return the innovations under these inputs and parameters, and how they fall with others.

        `input_slopes` has ∂u_j/∂θ_ij at [period, i, j]. The result's last axis has the innovation,
        and then minus its slope in each θ_ij and in each parameter.
        """
        rows = self.rows
        missed = rows.surplus - _products(rows.B, acting) - rows.effect.dot(changes)
        by_actuator = (rows.B[:, :, None] * input_slopes[:, None]).reshape(*missed.shape, -1)
        columns = np.concatenate([missed[:, :, None], by_actuator, rows.effect], axis=2)
        if not self.reads_states:
            response = FilterResponse()
            centred = columns - columns.mean(axis=0) * self._has_offset
            columns = np.array(list(map(response.shown, centred, self._corrections)))
        columns[:, :, 0] += rows.innovations
        weights = (rows.weights / (rows.weights.max(axis=0) + 1e-300))[:, :, None]
        if self._has_offset:
            columns -= (weights**2 * columns).sum(axis=0) / ((weights**2).sum(axis=0) + 1e-300)
        return weights * columns

    def stands_out(self, count: int) -> bool:
        """Whether the latest `count` rows have errors or changes of command that are unusual."""
        moves = np.diff(self.rows.commands, axis=0)
        squares = np.concatenate([self.rows.innovations[1:], moves], axis=1) ** 2
        return bool((squares[-count:].mean(axis=0) > UNUSUAL * squares.mean(axis=0)).any())

    def mean_move(self, inputs: Array) -> Array:
        """Return how far a row of `inputs` for each period moves the states, on average."""
        return _products(self.rows.B[:, : len(self._A)], inputs).mean(axis=0)

    def reach(self) -> Array:
        """Return for each output how far commands of the window's spread move it in REACH_STEPS."""
        commands = self.rows.commands
        spread = commands - commands.mean(axis=0) * self._has_offset
        B = self.rows.B[:, : len(self._A)]
        moved = np.sqrt(np.einsum("tij,tj->ij", B * B, spread * spread) / len(self))
        total = np.abs(moved)
        for _ in range(REACH_STEPS - 1):
            moved = self._A.dot(moved)
            total += np.abs(moved)
        if (correction := self._corrections[-1]) is None:
            return total.sum(axis=1)
        return np.abs(correction.C).dot(total.sum(axis=1))

    def _innovation(self, seen: Observation) -> Array:
        return self._nothing if seen.innovation is None else seen.innovation

    def _weights(self, seen: Observation) -> Array:
        if seen.innovation is None:
            return self._nothing
        deviations = None if seen.correction is None else seen.correction.deviations
        return self._whole if deviations is None else 1 / deviations

    def _linearised(
        self,
        system: System,
        states: Array,
        acting: Array,
        signals: Array,
        predicted: Array,
        effect: Array,
        disturbance_estimate: Array,
    ) -> tuple[Array, Array]:
        """Return the states' rows of `surplus` and B."""
        size = system.n_states
        first = len(disturbance_estimate) - effect.shape[2]
        following, jacobians = system.linearised(states, acting, signals, disturbance_estimate)
        self._A = jacobians[-1, :, :size]
        B = jacobians[:, :, size:]
        surplus = predicted - following + _products(B, acting)
        surplus += effect[:, :size].dot(disturbance_estimate[first:])
        if self._has_offset:
            surplus += disturbance_estimate[:first]
        return surplus, B


def _products(matrices: Array, vectors: Array) -> Array:
    return np.einsum("tij,tj->ti", matrices, vectors)
