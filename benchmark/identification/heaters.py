"""Real logs of two heaters: the held-out error of fitted equations, and of linear fits."""

from collections.abc import Iterable
from pathlib import Path

from benchmark.report import Options, Results, table
from drmpc_ros import fit_parameters, load_config
from drmpc_ros.identification.fit import identify


def run(options: Options) -> Results:
    files = sorted(options.data.glob("tclab_*.txt")) if options.data else []
    if not files:
        return
    config = load_config(Path(__file__).with_suffix(".yaml"))
    rows = []
    for file in files[: options.size(None, 1)]:
        fit = fit_parameters(config, file, states=["4", "5"], inputs=["2", "3"])
        hidden = identify(fit.log, order=4).held_out_rms
        one_step = fit.one_step.rms, fit.one_step.linear_rms, hidden
        errors = *one_step, fit.ahead.rms, fit.ahead.linear_rms
        rows.append([file.stem.removeprefix("tclab_"), *map(_both, errors)])
    header = ["Log", "One step: equations", "linear", "`--order 4`", "60 s: equations", "linear"]
    yield "heaters", table(header, rows)


def _both(errors: Iterable[float]) -> str:
    return " / ".join(f"{error:.2f}" for error in errors)
