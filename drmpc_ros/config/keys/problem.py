"""The keys of the cost, the constraints and the reference."""

from drmpc_ros.config.keys.key import REQUIRED, Key, live
from drmpc_ros.config.keys.ranges import Range

_SPEED = Range("a positive speed", lambda speed: 1e-9 < speed < float("inf"))
_OR_OTHERS = "required, or 0 with cost.weights, .stage or .terminal"

KEYS = (
    live("cost.kind", "text", "The SDP's cost: worst_case (the paper) or expected", "worst_case"),
    live("cost.Q", "matrix", "State weight, positive semidefinite", absent=_OR_OTHERS),
    live("cost.R", "matrix", "Input weight, definite if it is required", absent=_OR_OTHERS),
    live("cost.R_change", "matrix", "Weight on the input's change per step, for adaptive"),
    live("cost.Qf", "matrix", "Weight on the last state", absent="from the Riccati equation"),
    live("cost.weights.NAME", "number", "Weight on (NAME − target)², for a state, input or term"),
    live("cost.stage", "text", "Any smooth expression, added at each stage but the last"),
    live("cost.terminal", "text", "The last state's whole cost", absent="derived; 0 with a stage"),
    live("constraints.NAME.a", "vector", "a in the half-space a'x ≤ b"),
    live("constraints.NAME.b", "number", "b in the half-space; inf switches it off"),
    live("constraints.NAME.G", "matrix", "G in x'Gx + 2g'x + gamma ≤ 0, positive semidefinite"),
    live("constraints.NAME.g", "vector", "g in the quadratic constraint", absent="0"),
    live("constraints.NAME.gamma", "number", "gamma in the quadratic constraint"),
    live("constraints.NAME.expression", "text", "Kept at or below 0; hard if it has no state"),
    live("constraints.NAME.alpha", "number", "AVaR level; 0 makes it hard", absent=REQUIRED),
    live("state.min", "vector", "Lower bounds, as constraints named STATE_min"),
    live("state.max", "vector", "Upper bounds, as constraints named STATE_max"),
    live("state.alpha", "vector", "AVaR level of each state's bounds", absent="0: hard"),
    live("input.min", "vector", "Hard lower limit"),
    live("input.max", "vector", "Hard upper limit"),
    live("input.rate_max", "vector", "Hard limit on the change per second"),
    live("input.safe", "vector", "Sent when control is lost", absent="0, within the limits"),
    live(
        "input.safe_after", "number", "Seconds out of control until input.safe stays", None, "never"
    ),
    live("tube.gain", "matrix", "The tube's feedback K in u = Kx + c", absent="computed"),
    live("terminal.K", "matrix", "K in the terminal law u = Kx + k", absent="computed"),
    live("terminal.k", "vector", "k in the terminal law", absent="0"),
    live("terminal.G", "matrix", "G in the set x'Gx + 2g'x + gamma ≤ 0", absent="computed"),
    live("terminal.g", "vector", "g in the terminal set", absent="0"),
    live("terminal.gamma", "number", "gamma in the terminal set", absent="computed"),
    live("reference.state", "vector", "Set-point", 0.0),
    live("reference.values.NAME", "number", "Target of a state, input or term; nan leaves it open"),
    Key("reference.file", "path", "CSV of a trajectory: a time column, and states by name"),
    Key("reference.hold", "flag", "Hold the first measured state until a reference comes", False),
    live(
        "reference.speed", "number", "Speed along a Path whose stamps give no timing", within=_SPEED
    ),
    Key("forecast.file", "path", "CSV of a time column, and measured signals or bounds by name"),
)
