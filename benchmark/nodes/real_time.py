"""The quadrotor at 100 Hz over DDS."""

from collections import Counter

import numpy as np

from benchmark.nodes.stopwatch import spin_for, watching
from benchmark.report import Options, Results, milliseconds, table
from drmpc_ros import Config, load_config

PERIOD = 0.01


def run(options: Options) -> Results:
    config = load_config("quadrotor", [f"period={PERIOD}", "plant.reference_steps=600"])
    yield "real_time", held_rate(config, options.size(60, 3))


def held_rate(config: Config, seconds: float) -> str:
    """Return the table of a run of this many seconds."""
    period = config.problem.period
    with watching(config) as watch:
        spin_for(watch, seconds + 0.5)
    start = watch.times("command")[0]
    commands = int(np.sum(watch.times("command") < start + seconds - period / 2))
    steps = watch.steps()[:commands]
    optimal = np.mean([each["mode"] == "optimal" for each in steps])
    certified = np.mean([each["certified"] == "true" for each in steps])
    delays = [float(each["latency"]) for each in steps], watch.waits(start, start + seconds)
    latencies = [
        " / ".join(milliseconds(np.percentile(each, share, method="nearest")) for share in (50, 99))
        for each in delays
    ]
    row = f"{commands:,} / {round(seconds / period):,}", f"{optimal:.2%}", f"{certified:.2%}"
    row += (f"{np.mean([each['lead'] == '0' for each in steps]):.2%}",)
    header = "Commands", "`optimal`", "Certified", "Lead of 0", "From the tick", "From the state"
    others = Counter(each["mode"] for each in steps if each["mode"] != "optimal")
    note = ", ".join(f"{count} `{mode}`" for mode, count in others.most_common())
    text = table(header, [(*row, *latencies)])
    return f"{text}\n\nThe others were {note}." if others else text
