"""How a margin gets from what the last plan promised to what is wanted now.

It falls at once. It rises from the far end of the horizon, by as much as is feasible. Failing that
it stays as promised, which the last plan has shown to be feasible.
"""

from dataclasses import dataclass
from operator import gt

import numpy as np

_LEAST_SHARE = 1 / 256


@dataclass(eq=False, slots=True)
class Schedule:
    """The half-spaces' margins, a line per stage. The last line holds on, and may be `rising`."""

    levels: list[list[float]]
    rising: bool = False


class Ramp:
    """Adapts the share of a rise to try: it doubles if feasible, and is else quartered."""

    def __init__(self, horizon: int) -> None:
        self._horizon = horizon
        self._share = 1.0

    def schedules(self, promised: list[list[float]], wanted: list[float]) -> list[Schedule]:
        """Return those to try, the widest first."""
        if promised[0] == wanted or not any(map(gt, wanted, promised[0])):
            return [Schedule([wanted])]
        kept = np.minimum(promised, wanted)
        within = kept.take(range(self._horizon), axis=0, mode="clip").tolist()
        last = kept[-1]
        unchanged = Schedule([*within, last.tolist()])
        if not (last < wanted).any():
            return [unchanged]
        risen = wanted if self._share == 1 else (last + self._share * (wanted - last)).tolist()
        return [Schedule([*within, risen], rising=True), unchanged]

    def record(self, feasible: bool) -> None:
        """Note how a rising schedule fared."""
        self._share = min(2 * self._share, 1.0) if feasible else max(self._share / 4, _LEAST_SHARE)
