"""Which method suits a model's size and period."""

from collections.abc import Mapping

from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import METHODS
from drmpc_ros.planning.planner import Planner
from drmpc_ros.planning.sdp.size import sdp_seconds

# The SDP keeps the smaller margins, so it is chosen if a solve takes at most this share of the
# period. That leaves room for the bounds still to come, and for a slower computer.
QUICK = 0.001


def choose_method(values: Mapping[str, object]) -> tuple[str, list[str]]:
    """Return a method that runs these parameters, or else one that loads them and a warning.

    Raises InputError if they load with neither.
    """
    problems, errors = {}, []
    for method in [str(values["method"])] if "method" in values else METHODS:
        try:
            problems[method] = config_from_values({**values, "method": method}).problem
        except InputError as error:
            errors.append(error)
    if not problems:
        raise errors[0]
    sdp, refusal = problems.get("sdp"), None
    asked = sdp and (sdp.terminal is not None or sdp.cost.kind == "worst_case")
    order = sorted(problems, reverse=not (asked or (sdp and sdp_seconds(sdp) < QUICK * sdp.period)))
    for method in order:
        try:
            Planner(problems[method])
        except InputError as error:
            refusal = refusal or error
        else:
            return method, []
    return order[0], [f"The configuration does not run yet. {refusal}"]
