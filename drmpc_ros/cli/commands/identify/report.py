"""What `drmpc identify` reports of a fit."""

from typing import Any

import numpy as np

from drmpc_ros.cli.output import table
from drmpc_ros.cli.units import duration
from drmpc_ros.identification.configuration import operating_point
from drmpc_ros.identification.fit import Identification
from drmpc_ros.model.arrays import show

_MAX_SHOWN = 8


def fit_report(result: Identification) -> dict[str, Any]:
    """Return the fit for --json."""
    log = result.log
    outliers = result.outliers
    keys = ("A", "B", "G", "offset")
    means = list(zip(log.uncontrolled_names, result.estimate.mean, strict=True))
    return {
        "period": log.period,
        "states": result.state_names,
        "outputs": log.state_names,
        "inputs": log.input_names,
        "angles": [log.state_names[index] for index in result.angles],
        "uncontrolled": dict(means[log.measured :]),
        "measured": log.uncontrolled_names[: log.measured],
        "samples": len(result.residuals),
        **{key: getattr(result.estimate, key) for key in keys},
        "C": np.eye(len(log.state_names), len(result.state_names)),
        "sensor_noise": result.hidden and 3 * result.hidden.noise,
        "standard_errors": {key: getattr(result.standard_error, key) for key in keys},
        "held_out_rms": result.held_out_rms,
        "held_out_fit": result.held_out_fit,
        "radius": result.radius,
        "operating_point": operating_point(result),
        "outliers": {
            "places": _places(result),
            "residuals": outliers.values,
            "share": _share(result),
            "radius_with": outliers.radius_with,
            "radius_without": outliers.radius_without,
            "dropped": outliers.dropped,
        },
    }


def fit_summary(result: Identification) -> list[str]:
    """Return lines that describe the model and its errors, and the outliers."""
    log = result.log
    lines = _behaviour(result) if result.hidden else _equations(result)
    if len(log.uncontrolled_names) > log.measured:
        lines += ["", "The controller does not see the uncontrolled terms: they are part of w."]
    if places := _places(result)[:_MAX_SHOWN]:
        values = ([f"{w:.3g}" for w in row] for row in result.outliers.values)
        rows = [[place, *row] for place, row in zip(places, values, strict=False)]
        lines += ["", "The largest outliers among the residuals:"]
        lines += table([["ending at", *log.state_names], *rows])
    return lines


def _equations(result: Identification) -> list[str]:
    log = result.log
    others = zip(log.uncontrolled_names, result.estimate.mean, strict=True)
    centred = [f"{name} {'+' if mean < 0 else '-'} {abs(mean):.4g}" for name, mean in others]
    centred[: log.measured] = log.uncontrolled_names[: log.measured]
    terms = (*log.state_names, *log.input_names, *centred, "offset")
    width = max(map(len, terms))
    estimate, error = (
        np.column_stack([part.A, part.B, part.G, part.offset])
        for part in (result.estimate, result.standard_error)
    )
    lines = [f"Fitted {len(result.residuals)} steps of {log.period:g} s, +/- one standard error."]
    for i, name in enumerate(log.state_names):
        lines.append(
            f"\nNext {name}: held-out error {result.held_out_rms[i]:.3g} rms, "
            f"fit {result.held_out_fit[i]:.1%}, proposed radius {result.radius[i]:g}"
        )
        lines += [
            f"  {term:{width}} {value:12.6g} +/- {spread:.2g}"
            for term, value, spread in zip(terms, estimate[i], error[i], strict=True)
        ]
    return lines


def _behaviour(result: Identification) -> list[str]:
    """Describe a model with hidden states by what does not depend on how they were chosen."""
    log = result.log
    model = result.estimate
    poles = sorted(np.linalg.eigvals(model.A), key=abs, reverse=True)
    modes = ", ".join(_mode(pole, log.period) for pole in poles if pole.imag >= 0)
    gains = np.linalg.pinv(np.eye(len(poles)) - model.A) @ np.c_[model.B, model.G]
    signals = (*log.input_names, *log.uncontrolled_names) if abs(poles[0]) < 1 else ()
    rows = [["output", "held-out error", "fit", *(f"steady gain from {name}" for name in signals)]]
    for i, name in enumerate(log.state_names):
        errors = f"{result.held_out_rms[i]:.3g} rms", f"{result.held_out_fit[i]:.1%}"
        rows.append([name, *errors, *(f"{gain:.3g}" for gain in gains[i, : len(signals)])])
    return [
        f"Fitted {len(poles)} states to {len(result.residuals)} steps of {log.period:g} s.",
        f"Time constants: {modes}.",
        *table(rows),
    ]


def _mode(pole: complex, period: float) -> str:
    if abs(abs(pole) - 1) < 1e-9:
        return "an integrator"
    text = duration(period / abs(np.log(max(abs(pole), 1e-9)))) + " (growing)" * int(abs(pole) > 1)
    turn = abs(np.angle(pole))
    return f"{text} (swinging every {duration(2 * np.pi * period / turn)})" if turn else text


def outlier_warnings(result: Identification, method: str) -> list[str]:
    """Say what the outliers do to the radius, and what it costs to leave them out."""
    outliers = result.outliers
    share = _share(result)
    if not (count := len(outliers.steps)):
        return []
    found = f"Outliers: {count:,} of {round(count / share):,} residuals"
    if method == "adaptive" and outliers.dropped:
        every = duration(result.log.period / share)
        return [f"{found} were left out. If they are real, expect one every {every}."]
    if method == "adaptive":
        effect = "stand far from the rest" if result.hidden else "set the radius"
        return [f"{found} {effect}. --drop-outliers leaves out such faults of a logger."]
    radii = f"{show(outliers.radius_with)} to {show(outliers.radius_without)}"
    cost = (
        f"If they are real, expect one every {duration(result.log.period / share)}: each is past "
        "the radius, so that step is not certified, and may break a hard bound."
    )
    if outliers.dropped:
        return [f"{found} were left out, which takes the radius from {radii}. {cost}"]
    return [f"{found} set the radius. --drop-outliers would take it from {radii}. {cost}"]


def _share(result: Identification) -> float:
    count = len(result.outliers.steps)
    return count / (len(result.steps) + count * result.outliers.dropped)


def _places(result: Identification) -> list[str]:
    """Return where a user finds the sample that ended each outlier's step."""
    log = result.log
    ends = result.outliers.steps + 1
    if log.rows is not None:
        return [f"row {row}" for row in log.rows[ends]]
    seconds = ends * log.period if log.seconds is None else log.seconds[ends]
    return [f"{second:.3f} s" for second in seconds]
