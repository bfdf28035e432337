"""A curve given by its points, which equations call like any other function."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from drmpc_ros.model.arrays import counted, numbers
from drmpc_ros.model.errors import InputError, SizeError

MAX_TABLE_POINTS = 10_000


@dataclass(frozen=True)
class LookupTable:
    """A `cubic` spline or `linear` pieces through the points. Call it with a number or a symbol.

    Beyond its ends it keeps the last value, or repeats if it is `periodic`.
    """

    name: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    kind: str = "cubic"
    periodic: bool = False

    @classmethod
    def create(
        cls, name: str, x: Any, y: Any, kind: str = "cubic", periodic: bool = False
    ) -> "LookupTable":
        """Return the table. `x` must rise or fall throughout. Raises InputError."""
        key = f"model.tables.{name}"
        if kind not in ("cubic", "linear"):
            raise InputError(f"{key}.kind is {kind!r:.60}, but should be cubic or linear.")
        x = numbers(x, f"{key}.x").ravel()
        y = numbers(y, f"{key}.y").ravel()
        if len(x) > MAX_TABLE_POINTS:
            raise SizeError(
                f"{key} has {len(x):,} points, past the limit of {MAX_TABLE_POINTS:,}. Thin it out."
            )
        if len(x) != len(y) or len(x) < 2:
            raise InputError(
                f"{key}.x has {counted(len(x), 'number')} and {key}.y has {len(y)}, but they need "
                "the same count, of at least 2."
            )
        direction = 1 if x[-1] >= x[0] else -1
        if (back := np.flatnonzero(direction * np.diff(x) <= 0)).size:
            at = back[0]
            raise InputError(
                f"{key}.x is out of order: point {at + 2} is at {x[at + 1]:g}, after {x[at]:g}. "
                "Sort the points, and give each place once."
            )
        if periodic:
            if abs(y[-1] - y[0]) > 1e-6 * np.ptp(y):
                raise InputError(
                    f"{key} is periodic, but begins at {y[0]:g} and ends at {y[-1]:g}. "
                    "End it with the first value, one period after the first point."
                )
            y = np.append(y[:-1], y[0])
        points = (tuple(each[::direction].tolist()) for each in (x, y))
        return cls(name, next(points), next(points), kind, bool(periodic))

    def __call__(self, value: Any) -> Any:
        first = self.x[0]
        last = self.x[-1]
        if self.periodic:
            inside = value - (last - first) * ca.floor((value - first) / (last - first))
        else:
            inside = ca.if_else(value < first, first, ca.if_else(value > last, last, value))
        result = _spline(self)(inside)
        return float(result) if isinstance(result, ca.DM) else result

    def __str__(self) -> str:
        beyond = "repeated" if self.periodic else "held"
        span = f"from {self.x[0]:g} to {self.x[-1]:g}, and {beyond} beyond"
        return f"a {self.kind} table of {len(self.x):,} points {span}"


@lru_cache(maxsize=64)
def _spline(table: LookupTable) -> ca.Function:
    """Finds the piece by bisection, and stays one call in an expression, however long the table."""
    x = np.array(table.x)
    y = np.array(table.y)
    if table.kind == "linear":
        coefficients = np.zeros((4, len(x) - 1))
        coefficients[2:] = np.diff(y) / np.diff(x), y[:-1]
    else:
        from scipy.interpolate import CubicSpline  # Only a table waits for this to load.

        coefficients = CubicSpline(x, y, bc_type="periodic" if table.periodic else "not-a-knot").c
    # Each piece has its start, and then its polynomial from the highest power down.
    pieces = ca.MX(ca.DM(np.vstack([x[:-1], coefficients]).T.ravel()))
    place = ca.MX.sym("place")
    index = ca.low(ca.MX(ca.DM(x)), place, {"lookup_mode": "binary"})
    start, a, b, c, d = ca.vertsplit(pieces[5 * index + ca.DM(range(5))])
    t = place - start
    return ca.Function("spline", [place], [((a * t + b) * t + c) * t + d], {"never_inline": True})
