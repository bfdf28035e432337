"""The keys of the cost, the constraints and the reference."""

from drmpc_ros.config.keys.key import REQUIRED, Key, live

KEYS = (
    live("cost.kind", "text", "The SDP's cost: worst_case (the paper) or expected", "worst_case"),
    live("cost.Q", "matrix", "State weight, positive semidefinite", absent=REQUIRED),
    live("cost.R", "matrix", "Input weight, positive definite", absent=REQUIRED),
    live("cost.R_change", "matrix", "Weight on the input's change per step, for adaptive"),
    live("cost.Qf", "matrix", "Weight on the last state", absent="from the Riccati equation"),
    live("constraints.NAME.a", "vector", "a in the half-space a'x ≤ b"),
    live("constraints.NAME.b", "number", "b in the half-space; inf switches it off"),
    live("constraints.NAME.G", "matrix", "G in x'Gx + 2g'x + gamma ≤ 0, positive semidefinite"),
    live("constraints.NAME.g", "vector", "g in the quadratic constraint", absent="0"),
    live("constraints.NAME.gamma", "number", "gamma in the quadratic constraint"),
    live("constraints.NAME.expression", "text", "Kept at or below 0, for adaptive"),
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
    Key("reference.file", "path", "CSV of a trajectory: a time column, and states by name"),
    Key("reference.hold", "flag", "Hold the first measured state until a reference comes", False),
    Key("reference.speed", "number", "Speed along a Path whose stamps give no timing"),
    Key("forecast.file", "path", "CSV of a time column, and measured signals or bounds by name"),
)
