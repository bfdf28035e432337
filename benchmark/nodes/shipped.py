"""Each shipped configuration over DDS, from its first command."""

import numpy as np

from benchmark.nodes.stopwatch import spin_for, watching
from benchmark.report import Options, Results, milliseconds, table
from drmpc_ros import load_config
from drmpc_ros.config.loading import shipped_configs


def run(options: Options) -> Results:
    rows = []
    for name in options.size(shipped_configs(), ["drone"]):
        config = load_config(name)
        with watching(config) as watch:
            spin_for(watch, options.size(5, 2))
        steps = watch.steps()
        certified = sum(each["certified"] == "true" for each in steps)
        solve = milliseconds(float(np.median([float(each["solve_seconds"]) for each in steps])))
        lead = round(np.median([int(each["lead"]) for each in steps]))
        reasons = "; ".join(sorted({each["reason"] for each in steps} - {""}))
        share = f"{certified:,} / {len(steps):,}" + f" ({reasons})" * bool(reasons)
        problem = config.problem
        rows.append(
            (f"`{name}`", f"`{problem.method}`", f"{problem.period:g} s", solve, lead, share)
        )
    header = "Configuration", "Method", "Period", "Median solve", "Median lead", "Certified"
    yield "shipped", table(header, rows)
