"""What a solve keeps fixed: the feedback on past errors, and the margins for those to come."""

from dataclasses import dataclass

from drmpc_ros.model.arrays import Array


@dataclass(eq=False, slots=True)
class Tightening:
    """The plan's feedback `gains` K_k, their `closed` loops Φ_k, and the `errors` (e_k, K_k e_k).

    `margins`, `leeway` and `kept` have a row for each of the problem's constraints and a column
    for each of the stages 0 to N, in the constraint's own units. A plan asks for

        g(p_k − errors_k) + margins_k ≤ 0

    Where the last plan passed that, it may stay up to `leeway` past it. It is certified while it
    has `kept` so much. `spare` is the covariance of the feedback's commands, for which later
    inputs leave room. `back_offs` are the margins that the status reports.
    """

    gains: Array
    closed: Array
    errors: Array
    margins: Array
    leeway: Array
    kept: Array
    spare: Array
    back_offs: dict[str, float]
