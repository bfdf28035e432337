"""Times in seconds, and the steps between them."""

from dataclasses import dataclass

import numpy as np

JITTER = 0.25


@dataclass(frozen=True, eq=False)
class Times:
    """Seconds for each row.

    `doubt` names a second reading that is at least as likely, and is otherwise empty. `warnings`
    name those that the file only cannot rule out.
    """

    seconds: np.ndarray
    doubt: str = ""
    warnings: tuple[str, ...] = ()


def usual_step(times: np.ndarray) -> float:
    """Return the usual rise from row to row, whatever the jitter and the gaps, or else 0."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return 0.0
    median = np.quantile(steps[steps > 0], 0.5, method="lower")
    return float(steps[np.abs(steps - median) <= JITTER * median].mean())


def uneven_steps(times: np.ndarray) -> int:
    """Count the steps that are not the usual one."""
    step = usual_step(times)
    return int((np.abs(np.diff(times) - step) >= JITTER * step).sum())
