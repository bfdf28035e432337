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
    log, outliers, keys = result.log, result.outliers, ("A", "B", "G", "offset")
    return {
        "period": log.period,
        "states": log.state_names,
        "inputs": log.input_names,
        "angles": [log.state_names[index] for index in result.angles],
        "uncontrolled": dict(zip(log.uncontrolled_names, result.estimate.mean, strict=True)),
        "samples": len(result.residuals),
        **{key: getattr(result.estimate, key) for key in keys},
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
    """Return lines that give each state's equation with its errors, and the outliers."""
    log = result.log
    others = zip(log.uncontrolled_names, result.estimate.mean, strict=True)
    centred = [f"{name} {'+' if mean < 0 else '-'} {abs(mean):.4g}" for name, mean in others]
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
    if centred:
        lines += ["", "The controller does not see the uncontrolled terms: they are part of w."]
    if places := _places(result)[:_MAX_SHOWN]:
        values = ([f"{w:.3g}" for w in row] for row in result.outliers.values)
        rows = [[place, *row] for place, row in zip(places, values, strict=False)]
        lines += ["", "The largest outliers among the residuals:"]
        lines += table([["ending at", *log.state_names], *rows])
    return lines


def outlier_warnings(result: Identification) -> list[str]:
    """Say what the outliers do to the radius, and what it costs to leave them out."""
    outliers, share = result.outliers, _share(result)
    if not (count := len(outliers.steps)):
        return []
    found = f"Outliers: {count:,} of {round(count / share):,} residuals"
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
    log, ends = result.log, result.outliers.steps + 1
    if log.rows is not None:
        return [f"row {row}" for row in log.rows[ends]]
    seconds = ends * log.period if log.seconds is None else log.seconds[ends]
    return [f"{second:.3f} s" for second in seconds]
