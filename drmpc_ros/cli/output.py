"""Where a command's words go: results to standard output, and all else to standard error."""

import json
import math
import os
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.model.errors import InputError

# A part of a report: its JSON entries, and its lines of text.
Section = tuple[dict[str, Any], list[str]]
_WIDTH = 100
# An entry of `named` is not folded in two.
_ENTRY = re.compile(r" = [^ ,]+(?: [^ ,]+(?=[,.](?: |$)))?")


def print_json(report: dict[str, Any]) -> None:
    """Print one object. Arrays become lists, and a number that is not finite becomes null."""
    print(json.dumps(_plain(report), allow_nan=False))


def print_lines(lines: Iterable[str]) -> None:
    """Print the lines, folding sentences to the page. Rows of a `table` stay whole."""
    for line in lines:
        prose = line.endswith((".", ":"))
        folding: dict[str, Any] = {"break_on_hyphens": False, "break_long_words": False}
        if prose:
            glued = _ENTRY.sub(lambda entry: entry[0].replace(" ", "\0"), line)
            line = textwrap.fill(glued, _WIDTH, subsequent_indent="  ", **folding)
        print(line.replace("\0", " "))


def warn(warnings: Iterable[str]) -> None:
    """Print each warning on standard error."""
    sys.stdout.flush()  # Keeps the order when both go to one pipe.
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def progress(total: int, unit: str, label: str) -> Any:
    """Return a progress bar on standard error. It redraws seldom when that is a file."""
    from tqdm import tqdm

    interval = 0.1 if sys.stderr.isatty() else 5.0
    return tqdm(total=total, unit=unit, desc=label, mininterval=interval, dynamic_ncols=True)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the rows as indented lines, with their columns aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def named(names: Sequence[str], values: Iterable[float], units: Sequence[str]) -> str:
    """Return a vector as `x = 1.5 m, v = 0 m/s`, without the entries that are NaN."""
    entries = [each for each in zip(names, values, units, strict=True) if not math.isnan(each[1])]
    return ", ".join(f"{name} = {value + 0:.5g} {unit}".rstrip() for name, value, unit in entries)


def require_writable(path: Path, option: str) -> None:
    """Raise an InputError unless `writing` could make this file. Nothing is created."""
    with _reported(path, option):
        nearest = next(each for each in (path, *path.absolute().parents) if each.exists())
        if path.is_dir():
            fault = "it is a directory"
        elif nearest != path and not nearest.is_dir():
            fault = f"{nearest} is not a directory"
        elif not os.access(nearest, os.W_OK):
            fault = f"there is no permission to write to {nearest}"
        elif len(os.fsencode(path.name)) > os.pathconf(nearest, "PC_NAME_MAX"):
            fault = "its name is too long"
        else:
            return
        raise OSError(fault)


@contextmanager
def writing(path: Path, option: str) -> Iterator[None]:
    """Make the file's folder, and turn a failure of the block to write into an InputError."""
    with _reported(path, option):
        path.parent.mkdir(parents=True, exist_ok=True)
        yield


@contextmanager
def _reported(path: Path, option: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{option}: {path} cannot be written: {error.strerror or error}. Choose another path."
        ) from None


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
