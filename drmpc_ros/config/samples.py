"""Files of disturbance samples: one per row, one column per channel."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from pathlib import Path

import numpy as np

from drmpc_ros.data.correlation import time_correlation
from drmpc_ros.data.headings import bare_name, names_time
from drmpc_ros.data.missing import read_whole
from drmpc_ros.data.tables import INDEX_NAMES, Table, read_table
from drmpc_ros.model.errors import InputError

_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Samples:
    """`values` is rows × channels. `rows` holds each sample's line number in the file.

    They are `misordered` if the columns' names suggest another order than the one taken.
    """

    source: str
    values: np.ndarray
    rows: np.ndarray
    labels: tuple[str, ...]
    misordered: bool = False

    def outside(self, radius: np.ndarray) -> str | None:
        """Describe the samples with ‖w / radius‖ > 1, or return None if there are none.

        `radius` has one positive semi-axis per channel.
        """
        radius = np.broadcast_to(radius, self.values.shape[1:])
        with np.errstate(over="ignore"):
            norms = np.hypot.reduce(np.abs(self.values / radius), axis=1)
        beyond = np.flatnonzero(norms > 1 + _TOLERANCE)
        if not len(beyond):
            return None
        first = ", ".join(f"{value:.6g}" for value in self.values[beyond[0]])
        return (
            f"{self.source}, row {self.rows[beyond[0]]} has [{first}], which is outside "
            f"disturbance.radius {_show(radius)}. Samples outside: {len(beyond)} of {len(norms)}. "
            f"A radius of {_show(_round_up(radius * norms.max()))} would fit them all. "
            "Raise the radius, or check the file's units and columns."
        )

    def warnings(self, independent: bool = True) -> list[str]:
        """Return reasons to doubt that the rows are draws of one disturbance, and `independent`."""
        warnings = [
            f"{self.source}, {label} only ever rises. If it is a time or an index, "
            "the file has too few disturbance columns."
            for label, column in zip(self.labels, self.values.T, strict=True)
            if len(column) >= 10 and _rises(column)
        ]
        if self.misordered:
            warnings.append(
                f"{self.source} has its channels in the order {', '.join(self.labels)}. They are "
                "taken in that order, whatever their names. List the columns to choose another."
            )
        if independent and (found := time_correlation(self.values)):
            channel, lag, correlation = found
            warnings.append(
                f"{self.source} has samples that are correlated in time: {self.labels[channel]} "
                f"has an autocorrelation of {correlation:.2f} at lag {lag}. The bound assumes "
                "independent samples, so its confidence does not hold, and the risk level rests on "
                "the guard. Add the slow part of the disturbance to the model as a state, set "
                "ambiguity.bound to support, or set method: adaptive."
            )
        return warnings


def read_samples(
    path: Path, key: str, width: int, columns: Sequence[str] = (), columns_key: str = ""
) -> Samples:
    """Read samples of `width` channels, or raise an InputError that names `key`.

    `columns`, the value of `columns_key`, picks columns by name or by number from 1. Without it,
    text, time and index columns are dropped, and exactly `width` must remain.
    """
    table = read_table(path, key, None if len(columns) > 1 else width)
    columns_key = columns_key or "the list of columns"
    if columns:
        chosen = [table.find(str(name), columns_key) for name in columns]
        if len(chosen) != width or len(set(chosen)) != width:
            raise InputError(
                f"{columns_key} is {list(columns)}, but the disturbance has {width} channel(s). "
                "Name a different column for each."
            )
    else:
        chosen = _disturbance_columns(table, width)
        if len(chosen) != width:
            found = ", ".join(map(table.label, chosen[:12])) or "none"
            fix = (
                f"Choose among them with {columns_key}."
                if len(chosen) > width
                else "Give the file one column for each column of model.E."
            )
            raise InputError(
                f"{table.source} has {len(chosen)} column(s) of samples, but the disturbance "
                f"has {width} channel(s). Found: {found}. {fix}"
            )
    labels = tuple(map(table.label, chosen))
    odd = not columns and _misordered(table, chosen)
    return Samples(table.source, read_whole(table, chosen), table.rows, labels, odd)


def _misordered(table: Table, columns: list[int]) -> bool:
    """Whether names differ only in an axis or a digit, and run against it, as wy, wx do."""
    names = [bare_name(table.names[column]) for column in columns]
    stems = {re.sub(r"[xyz\d]$", "", name) for name in names}
    return len(stems) == 1 and names != sorted(names)


def _disturbance_columns(table: Table, width: int) -> list[int]:
    names = [bare_name(name) for name in table.names]
    usual = [f"w{channel + 1}" for channel in range(width)]
    if all(name in names for name in usual) and not {"w0", f"w{width + 1}"} & set(names):
        return [names.index(name) for name in usual]
    clocks = [i for i, name in enumerate(names) if names_time(name) or name in INDEX_NAMES]
    chosen = list(table.numeric)
    # A single letter proves little: T may be a temperature.
    for column in [i for i in clocks if i in chosen]:
        if len(chosen) > width or len(names[column]) > 1 or _is_clock(table, column):
            chosen.remove(column)
    if len(chosen) > width:
        unnamed = [column for column in chosen if _is_clock(table, column)]
        chosen = [column for column in chosen if column not in unnamed[: len(chosen) - width]]
    others = [column for column in range(len(names)) if column not in clocks]
    if len(chosen) < width == len(others):
        return others  # One of them holds text, and reading it will say where.
    return chosen


def _is_clock(table: Table, column: int) -> bool:
    return _rises(table.numbers([column])[:, 0])


def _rises(column: np.ndarray) -> bool:
    """Whether a column rises in a way that chance would not explain."""
    steps = np.diff(column)
    if not len(steps) or (steps <= 0).any():
        return False
    even = len(steps) > 1 and np.allclose(steps, steps[0], rtol=0.05, atol=0)
    return bool(len(column) >= 8 or even or (steps == 1).all())


def _round_up(radius: np.ndarray) -> np.ndarray:
    """Keep four digits, upwards, so that the printed radius still fits."""
    context = Context(prec=4, rounding=ROUND_CEILING)
    return np.array([float(context.create_decimal(f"{axis:.12g}")) for axis in radius])


def _show(radius: np.ndarray) -> str:
    if (radius == radius[0]).all():
        return f"{radius[0]:g}"
    return f"[{', '.join(f'{axis:g}' for axis in radius)}]"
