"""Format results, and write them between the markers of docs/benchmarks.md."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def milliseconds(seconds: float) -> str:
    value = 1e3 * seconds
    return f"{value:,.0f} ms" if value >= 100 else f"{value:.3g} ms"


def publish(name: str, text: str) -> None:
    """Print a section's result, and replace its earlier one in the docs."""
    print(f"\n{text}\n", flush=True)
    page = DOCS / "benchmarks.md"
    start, end = f"<!-- measured: {name} -->", "<!-- end -->"
    pattern = re.compile(f"{start}.*?{end}", re.DOTALL)
    page.write_text(pattern.sub(lambda _: f"{start}\n{text}\n{end}", page.read_text()))
