"""What a section is given, how its results are formatted, and how they get into the docs."""

import os
import platform
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, TypeVar

from joblib import Parallel, delayed

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "docs" / "benchmarks.md", *sorted((ROOT / "docs" / "benchmarks").glob("*.md"))]
# Each result has the name of its place in one of the PAGES, and its Markdown.
Results = Iterator[tuple[str, str]]
Size = TypeVar("Size")


@dataclass(frozen=True)
class Options:
    """`data` is the folder of the real records. With `write`, results go into the docs."""

    quick: bool = False
    data: Path | None = None
    write: bool = False

    def size(self, full: Size, quick: Size) -> Size:
        return quick if self.quick else full


def on_all_cores(function: Callable[..., Any], cases: Iterable[Sequence[object]]) -> list[Any]:
    return Parallel(-1)(delayed(function)(*case) for case in cases)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def milliseconds(seconds: float) -> str:
    value = 1e3 * seconds
    return f"{value:,.0f} ms" if value >= 100 else f"{value:.3g} ms"


def machine() -> str:
    found = [f"Python {platform.python_version()}"]
    for name in ("numpy", "cvxpy", "clarabel", "daqp", "osqp", "do-mpc", "ampyc"):
        with suppress(PackageNotFoundError):
            found.append(f"{name} {version(name)}")
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    name = processor[0] if processor else platform.machine()
    return f"Measured on {os.cpu_count()} cores of {name}, with {', '.join(found)}."


def marked(name: str, text: str) -> str:
    """Return a result as a page holds it."""
    return f"<!-- measured: {name} -->\n{text}\n<!-- end -->"


def write(name: str, text: str, page: Path | None = None) -> None:
    """Replace what stands between a result's markers. Raises KeyError if it has none."""
    pattern = re.compile(marked(name, ".*?"), re.DOTALL)
    holding = (each for each in PAGES if pattern.search(each.read_text("utf-8")))
    page = page or next(holding, PAGES[0])
    written, count = pattern.subn(lambda _: marked(name, text), page.read_text("utf-8"))
    if not count:
        raise KeyError(f"{page} has no <!-- measured: {name} -->")
    page.write_text(written, "utf-8")
