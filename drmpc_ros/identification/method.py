"""Which method suits a model, its period and the errors in its log."""

from collections.abc import Mapping
from contextlib import suppress

from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.errors import InputError
from drmpc_ros.planning.planner import Planner
from drmpc_ros.planning.sdp.size import sdp_seconds

# The SDP keeps the smaller margins, so it is chosen if a solve takes at most this share of the
# period. That leaves room for the bounds still to come, and for a slower computer.
QUICK = 0.001

Values = Mapping[str, object]


def choose_method(values: Values, ranges: Values, bounded: bool) -> str:
    """Return `sdp` or `tube` if one suits the log and runs these parameters, or else `adaptive`.

    `bounded` says that the log's errors look like independent noise with a bound. The logged
    `ranges` stand in for the limits that the user has still to fill in.
    """
    if "method" in values:
        return str(values["method"])
    groups = {key.partition(".")[0] for key in values}
    if "terminal" in groups or values.get("cost.kind") == "worst_case":
        return "sdp"
    if "tube" in groups:
        return "tube"
    order = ["tube", "sdp"] if bounded else []
    with suppress(InputError):
        sdp = config_from_values({**values, "method": "sdp"}).problem
        if sdp_seconds(sdp) < QUICK * sdp.period:
            order.reverse()
    for method in order:
        with suppress(InputError):
            Planner(config_from_values({**values, **ranges, "method": method}).problem)
            return method
    return "adaptive"


def refusals(values: Values) -> list[str]:
    """Warn if the parameters load but do not run. Raises InputError if they do not load."""
    problem = config_from_values(values).problem
    try:
        Planner(problem)
    except InputError as error:
        return [f"The configuration does not run yet. {error}"]
    return []
