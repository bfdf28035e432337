"""What `drmpc identify` reports of a fit."""

from typing import Any

import numpy as np

from drmpc_ros.data.logs import Log
from drmpc_ros.identification.fit import Identification


def fit_report(log: Log, result: Identification) -> dict[str, Any]:
    """Return the fit for --json."""
    return {
        "period": log.period,
        "states": log.state_names,
        "inputs": log.input_names,
        "samples": len(result.residuals),
        **vars(result.estimate),
        "standard_errors": vars(result.standard_error),
        "held_out_rms": result.held_out_rms,
        "held_out_fit": result.held_out_fit,
        "radius": result.radius,
    }


def fit_summary(log: Log, result: Identification) -> list[str]:
    """Return lines that give each state's equation, with its errors."""
    terms = (*log.state_names, *log.input_names, "offset")
    width = max(map(len, terms))
    estimate, error = (
        np.column_stack([part.A, part.B, part.offset])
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
