"""How far a plan's feedback lets each constraint stray, and the margins that this calls for.

P_{k+1} = Φ_k P_k Φ_k' + V_k        σ_k² = a_k'P_k a_k
"""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.ambiguity.adaptive.noise import settled_covariance
from drmpc_ros.ambiguity.knowledge import MarginKnowledge
from drmpc_ros.model.algebra.quick import is_tame, most
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.nmpc.feedback_loop import FeedbackLoop

# Margins or sizes that differ by less than this share are not worked out again.
SETTLED = 0.04
# Margins that are still settling are worked out again after this share of the horizon.
SETTLING = 0.25


@dataclass(eq=False, slots=True)
class ErrorSpread:
    """The `covariances` P_k of a `loop`, under what was `known` and the noise's `sizes`.

    The constraints have the `deviations` σ_k, which call for the `wanted` margins. The feedback's
    commands have the covariance `of_commands`. It `is_settled` if the one before it was alike.
    """

    loop: FeedbackLoop
    known: MarginKnowledge
    sizes: Array | None
    covariances: Array
    deviations: Array
    wanted: Array
    of_commands: Array
    is_settled: bool

    def serves(self, known: MarginKnowledge, sizes: Array | None, age: int) -> bool:
        """Whether it is near enough to that of a plan with the same loop, `age` periods on."""
        is_fresh = self.is_settled or age < SETTLING * len(self.covariances)
        if known is not self.known or not is_fresh:
            return False
        return sizes is None or self.sizes is None or _alike(sizes, self.sizes)


def spread_of(
    loop: FeedbackLoop,
    known: MarginKnowledge,
    sizes: Array | None,
    before: ErrorSpread | None,
    age: int,
) -> ErrorSpread:
    """Return the loop's spread. It goes on from the one `before` it, of `age` periods ago."""
    closed = known.retained * loop.law.closed
    noises = known.noise.at(sizes)
    N, n, _ = closed.shape
    if is_constant := loop.constant and sizes is None:
        covariances = np.broadcast_to(settled_covariance(closed[0], noises), (N + 1, n, n))
    elif before is None:
        # A first plan expects as much error as one horizon builds up.
        covariances = _propagated(_propagated(np.zeros((n, n)), closed, noises)[-1], closed, noises)
    else:
        covariances = _propagated(before.covariances[min(age, N)], closed, noises)
    variances = np.sum(loop.normals @ covariances * loop.normals, axis=2)
    if (unseen := known.noise.unseen) is not None:
        normals = loop.normals[:, :, : len(unseen)]
        variances += np.sum(normals @ unseen * normals, axis=2)
    deviations = np.sqrt(np.abs(variances.T))
    wanted = known.rule.at(deviations)
    gain = loop.law.gains[0]
    return ErrorSpread(
        loop,
        known,
        sizes,
        covariances,
        deviations,
        wanted,
        of_commands=gain.dot(covariances[0]).dot(gain.T),
        is_settled=is_constant or (before is not None and _alike(wanted, before.wanted)),
    )


def _propagated(first: Array, closed: Array, noises: Array) -> Array:
    """Return P at each stage. Should it overflow, it starts again from 0."""
    size = noises.shape[-1]
    covariances = np.zeros((len(closed) + 1, *first.shape))
    covariances[0] = first
    covariances[1:, :size, :size] = noises
    for loop, before, after in zip(closed, covariances, covariances[1:], strict=False):
        after += loop.dot(before).dot(loop.T)
    return covariances if is_tame(covariances) else np.zeros(covariances.shape)


def _alike(new: Array, old: Array) -> bool:
    return most(np.abs(new - old) - SETTLED * new) <= 0
