"""The figure of docs/benchmarks.md."""

from benchmark.comparison import LITERAL, Record
from benchmark.report import DOCS
from benchmark.rivals import RIVALS
from drmpc_ros.cli.plots.figure import BLUE, GREEN, GREY, ORANGE, drawing, legend


def draw(records: dict[str, Record], horizons: dict[str, dict[int, float]]) -> None:
    with drawing(DOCS / "figures" / "benchmark.png", 11, 4) as figure:
        times, costs, growth = figure.subplots(1, 3, width_ratios=[1, 1, 1.1])
        marks = {}
        for row, (name, record) in enumerate(records.items()):
            group, colour = ("other libraries", ORANGE) if name in RIVALS else ("drmpc_ros", BLUE)
            group, colour = ("literal", GREY) if name == LITERAL else (group, colour)
            (marks[group],) = times.plot(1e3 * record.median, -row, "o", color=colour)
            costs.plot(record.cost, -row, "o", color=colour)
        rows = [-row for row in range(len(records))]
        times.set(xscale="log", xlabel="median step (ms)", yticks=rows, yticklabels=list(records))
        costs.set(xlabel="closed-loop cost (model units)", yticks=rows, yticklabels=[])
        legend(times, marks)
        times.get_legend().set_in_layout(False)
        lines = {}
        for (kind, seconds), colour in zip(horizons.items(), (BLUE, GREEN), strict=True):
            steps = [1e3 * each for each in seconds.values()]
            (lines[kind],) = growth.plot(list(seconds), steps, "o-", color=colour)
        growth.set(yscale="log", xlabel="horizon (steps)", ylabel="median step (ms)")
        legend(growth, lines)
        for scale in (times.xaxis, growth.yaxis):
            scale.set_major_formatter("{x:g}")
