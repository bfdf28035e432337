"""The feedback about a plan, and the margins that go with it."""

import numpy as np

from drmpc_ros.ambiguity.adaptive.margin import KEPT
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.linearisation import Linearisation
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.subproblem import EARLY, EARLY_LEEWAY
from drmpc_ros.planning.nmpc.tightening import Tightening


class Feedback:
    """The gain is that of the unconstrained cost."""

    def __init__(self, problem: Problem, layout: StageLayout) -> None:
        self._layout = layout
        self._names = [each.name for each in problem.constraints]
        self._curved = [not isinstance(each, HalfSpace) for each in problem.constraints]
        self._last: tuple[object, object, tuple] | None = None

    def along(self, start: InitialStage, about: Linearisation) -> Tightening:
        """Return the tightening for a solve whose first guess has this linearisation."""
        known = start.known
        condensed = about.condensed
        last = self._last
        if (
            not last
            or last[0] is not known.margins
            or last[1] is not known.least_margins
            or any(self._curved)
        ):
            last = self._last = known.margins, known.least_margins, self._margins(start, about)
        errors = condensed.from_start(start.error)
        return Tightening(condensed.gains, condensed.closed, errors, *last[2])

    def _margins(self, start: InitialStage, about: Linearisation) -> tuple:
        known = start.known
        size = self._layout.size
        N = self._layout.horizon
        back_offs = dict(zip(known.names, known.margins.tolist(), strict=True))
        lately = dict(zip(known.names, known.least_margins.tolist(), strict=True))
        slopes = np.ones((len(self._names), N + 1))
        if any(self._curved):
            slopes[self._curved] = np.linalg.norm(about.normals[self._curved, :, :size], axis=2)
        margins = slopes * np.array([back_offs.get(name, 0.0) for name in self._names])[:, None]
        least = slopes * np.array([lately.get(name, 0.0) for name in self._names])[:, None]
        fading = 1 - np.arange(N + 1) / N
        early = np.clip(1 - (1 - fading) / EARLY, 0, EARLY_LEEWAY)
        leeway = np.minimum(
            (margins - least) * fading + least * early, 0.9 * (margins - KEPT * least)
        )
        gain = about.condensed.gains[0][:, :size]
        return margins, leeway, KEPT * least, gain @ known.spread @ gain.T, back_offs
