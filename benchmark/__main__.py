"""Measure, and rewrite the tables of docs/benchmarks.md. Name sections to run only those."""

import os
import platform
import re
import sys
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

# NumPy reads this when it is imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmark import comparison, growth, long_runs, plot
from benchmark.report import publish


def speed() -> None:
    records, horizons = comparison.measure(), growth.by_horizon()
    publish("machine", _machine())
    publish("comparison", comparison.describe(records))
    publish("horizons", growth.describe_horizons(horizons))
    publish("dimensions", growth.by_dimension())
    publish("shares", growth.shares())
    plot.draw(records, horizons)


def loops() -> None:
    publish("memory", long_runs.memory())
    publish("tracking", long_runs.tracking())


def nodes() -> None:
    from benchmark import real_time

    publish("punctuality", real_time.punctuality())
    publish("shipped", real_time.shipped())


def _machine() -> str:
    found = [f"Python {platform.python_version()}"]
    for name in ("numpy", "cvxpy", "clarabel", "do-mpc", "ampyc"):
        with suppress(PackageNotFoundError):
            found.append(f"{name} {version(name)}")
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    name = processor[0] if processor else platform.machine()
    return f"Measured on {os.cpu_count()} cores of {name}, with {', '.join(found)}."


if __name__ == "__main__":
    # Memory comes first, before the rivals' libraries swell the process.
    SECTIONS = {section.__name__: section for section in (loops, speed, nodes)}
    if unknown := set(sys.argv[1:]) - SECTIONS.keys():
        sys.exit(f"There is no section {unknown.pop()}. Choose from {', '.join(SECTIONS)}.")
    for chosen in sys.argv[1:] or SECTIONS:
        SECTIONS[chosen]()
