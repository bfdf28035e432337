"""The keys of the method, its time steps, the model and the sensor."""

from drmpc_ros.config.keys.key import REQUIRED, Given, Key, live
from drmpc_ros.config.keys.ranges import one_of

_OR_EQUATIONS = "required, or equations"
_PIECES = one_of("cubic", "linear")
# Keys and groups that only the adaptive method takes, whatever the rest of the problem is.
ADAPTIVE_KEYS = (
    "model.algebraic",
    "model.tables",
    "model.quaternions",
    "model.estimate",
    "model.urdf",
    "model.plugin",
    "cost.weights",
    "cost.stage",
    "cost.terminal",
    "reference.values",
    "solver.iterations",
    "adaptive.feedback",
)
_ONLY_ADAPTIVE = (
    *ADAPTIVE_KEYS,
    "model.equations",
    "model.measured",
    "model.G",
    "cost.R_change",
    "constraints.NAME.expression",
)

KEYS = (
    Key("method", "text", "adaptive, tube or sdp. Without a radius the default is adaptive", "sdp"),
    Key("period", "number", "Seconds per step", absent=REQUIRED),
    live("horizon", "integer", "Steps in a plan", absent=REQUIRED),
    live("solver.iterations", "integer", "The most in a step", absent="from the period"),
    live(
        "adaptive.feedback",
        "text",
        "Stiff where a bound is dear, or the gain of the unconstrained cost",
        absent="optimised",
        within=one_of("optimised", "cost"),
    ),
    Key("model.A", "matrix", "A in x⁺ = Ax + Bu + Gd + Ew + offset", absent=_OR_EQUATIONS),
    Key("model.B", "matrix", "One row per state, one column per input", absent=_OR_EQUATIONS),
    Key("model.E", "matrix", "One row per state, one column per disturbance", absent="identity"),
    Key("model.offset", "vector", "Constant term of the model", 0.0),
    Key("model.measured", "names", "Measured signals d, each 0 until a forecast gives it"),
    Key("model.G", "matrix", "One row per state, one column per measured signal"),
    Key("model.equations.STATE", "text", "The next state, or its rate, in place of A and B"),
    live("model.parameters.NAME", "number", "A number that equations and expressions may use"),
    Key("model.terms.NAME", "text", "A subexpression that equations and expressions may use"),
    Key("model.algebraic.NAME", "text", "An expression that is 0, and so gives this unknown"),
    Key("model.guess.NAME", "number", "Where the search for that unknown starts", absent="1"),
    Key("model.tables.NAME.x", "vector", "Places of a curve that is called as NAME(value)"),
    Key("model.tables.NAME.y", "vector", "Its values at those places"),
    Key("model.tables.NAME.file", "path", "CSV with those two columns, in place of x and y"),
    Key("model.tables.NAME.kind", "text", "Its pieces", absent="cubic", within=_PIECES),
    Key("model.tables.NAME.periodic", "flag", "It repeats", absent="it holds its end values"),
    Key("model.continuous", "flag", "The model is continuous-time, held over each period", False),
    Key("model.substeps", "integer", "Fewest steps of the integrator in a period", 1),
    Key(
        "model.integrator",
        "text",
        "For equations; auto takes radau where they are stiff",
        "auto",
        within=one_of("auto", "rk4", "radau"),
    ),
    Key("model.delay_steps", "integer", "Periods before a command acts", 0),
    Key("model.states", "names", "State names, for messages and plots", absent="x1, x2, …"),
    Key("model.inputs", "names", "Input names, for messages and plots", absent="u1, u2, …"),
    Key("model.state_units", "names", "Unit of each state, for plots and data files"),
    Key("model.input_units", "names", "Unit of each input, for plots and logs"),
    Key("model.angles", "names", "States that are angles; one read from .yaw always is"),
    Key("model.quaternions", "names", "States in fours, w x y z, that are kept at unit length"),
    Key("sensor.C", "matrix", "C in y = Cx + v; not for the SDP", absent="the whole state"),
    Key("sensor.noise", "vector", "Bound on each entry of v; for adaptive, three deviations"),
)


def defaults(given: Given) -> dict[str, object]:
    """Return the adaptive method for a problem that the other two cannot take."""
    if "disturbance.radius" not in given or any(key in given for key in _ONLY_ADAPTIVE):
        return {"method": "adaptive"}
    return {}
