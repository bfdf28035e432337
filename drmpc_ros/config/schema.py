"""Every parameter, in one table that drives parsing, ROS declaration and the documentation."""

import difflib
from dataclasses import dataclass
from typing import Literal

Kind = Literal["flag", "integer", "number", "vector", "matrix", "text", "names", "path"]
NUMERIC = ("integer", "number", "vector", "matrix")
ARRAY_TYPE = "std_msgs/msg/Float64MultiArray"
REQUIRED = "required"


@dataclass(frozen=True)
class Key:
    """A parameter. Where `default` is None, `absent` says in words what holds without it."""

    name: str
    kind: Kind
    description: str
    default: bool | int | float | str | None = None
    absent: str = "none"
    live: bool = False

    @property
    def plant_only(self) -> bool:
        """Whether only the simulated plant reads it."""
        return self.name.startswith("plant.")


def _live(
    name: str, kind: Kind, text: str, default: float | str | None = None, absent: str = "none"
) -> Key:
    return Key(name, kind, text, default, absent, live=True)


_TABLE = (
    Key("method", "text", "sdp (the paper) or tube (far quicker)", "sdp"),
    Key("period", "number", "Seconds per step", absent=REQUIRED),
    _live("horizon", "integer", "Steps in a plan", absent=REQUIRED),
    Key("model.A", "matrix", "A in x⁺ = Ax + Bu + Ew + offset", absent=REQUIRED),
    Key("model.B", "matrix", "One row per state, one column per input", absent=REQUIRED),
    Key("model.E", "matrix", "One row per state, one column per disturbance", absent="identity"),
    Key("model.offset", "vector", "Constant term of the model", 0.0),
    Key("model.continuous", "flag", "The model is continuous-time, held over each period", False),
    Key("model.delay_steps", "integer", "Periods before a command acts", 0),
    Key("model.states", "names", "State names, for messages and plots", absent="x1, x2, …"),
    Key("model.inputs", "names", "Input names, for messages and plots", absent="u1, u2, …"),
    Key("model.state_units", "names", "Unit of each state, for plots"),
    Key("model.input_units", "names", "Unit of each input, for plots"),
    Key("model.angles", "names", "States that are angles; one read from .yaw always is"),
    Key("drive.kind", "text", "differential: supplies the model, the input limits and the fields"),
    Key("drive.look_ahead", "number", "Metres from the axle to the point that is steered"),
    Key("drive.max_speed", "number", "Hard limit on the speed, in m/s"),
    Key("drive.max_turn_rate", "number", "Hard limit on the turn rate, in rad/s"),
    Key("frames.fixed", "text", "The model's frame; what is in the body's frame is converted"),
    Key("sensor.C", "matrix", "C in y = Cx + v, for the tube", absent="the whole state"),
    Key("sensor.noise", "vector", "Bound on each entry of v"),
    _live("cost.kind", "text", "The SDP's cost: worst_case (the paper) or expected", "worst_case"),
    _live("cost.Q", "matrix", "State weight, positive semidefinite", absent=REQUIRED),
    _live("cost.R", "matrix", "Input weight, positive definite", absent=REQUIRED),
    _live("cost.Qf", "matrix", "Weight on the last state", absent="from the Riccati equation"),
    Key("disturbance.radius", "vector", "Bound on ‖w‖, or a semi-axis per channel", None, REQUIRED),
    Key("disturbance.source", "text", "What to learn from: topic or state", "topic"),
    Key("ambiguity.bound", "text", "bernstein, hoeffding or support", "bernstein"),
    Key("ambiguity.delta", "number", "Chance that the learned set is wrong", 0.05),
    _live("ambiguity.learn", "flag", "Learn while running", True),
    Key("ambiguity.samples_file", "path", "CSV of earlier disturbances, one per row"),
    Key("ambiguity.samples_columns", "names", "Its columns, by name or number", absent="detected"),
    Key("ambiguity.state_file", "path", "Keeps learning across restarts; wins over samples_file"),
    _live("constraints.NAME.a", "vector", "a in the half-space a'x ≤ b"),
    _live("constraints.NAME.b", "number", "b in the half-space; inf switches it off"),
    _live("constraints.NAME.G", "matrix", "G in x'Gx + 2g'x + gamma ≤ 0, positive semidefinite"),
    _live("constraints.NAME.g", "vector", "g in the quadratic constraint", absent="0"),
    _live("constraints.NAME.gamma", "number", "gamma in the quadratic constraint"),
    _live("constraints.NAME.alpha", "number", "AVaR level; 0 makes it hard", absent=REQUIRED),
    _live("state.min", "vector", "Lower bounds, as constraints named STATE_min"),
    _live("state.max", "vector", "Upper bounds, as constraints named STATE_max"),
    _live("state.alpha", "vector", "AVaR level of each state's bounds", absent="0: hard"),
    _live("input.min", "vector", "Hard lower limit"),
    _live("input.max", "vector", "Hard upper limit"),
    _live("input.rate_max", "vector", "Hard limit on the change per second"),
    _live("input.safe", "vector", "Sent when control is lost", absent="0, within the limits"),
    _live(
        "input.safe_after", "number", "Uncertified seconds until input.safe stays", None, "never"
    ),
    _live("tube.gain", "matrix", "The tube's feedback K in u = Kx + c", absent="computed"),
    _live("terminal.K", "matrix", "K in the terminal law u = Kx + k", absent="computed"),
    _live("terminal.k", "vector", "k in the terminal law", absent="0"),
    _live("terminal.G", "matrix", "G in the set x'Gx + 2g'x + gamma ≤ 0", absent="computed"),
    _live("terminal.g", "vector", "g in the terminal set", absent="0"),
    _live("terminal.gamma", "number", "gamma in the terminal set", absent="computed"),
    _live("reference.state", "vector", "Set-point", 0.0),
    Key("reference.file", "path", "CSV of a trajectory: a time column, and states by name"),
    Key("reference.hold", "flag", "Hold the first measured state until a reference comes", False),
    Key("reference.type", "text", "Message type of the reference topic", ARRAY_TYPE),
    Key("reference.fields", "names", "Field paths; states without one keep reference.state"),
    Key("reference.speed", "number", "Speed along a Path whose stamps give no timing"),
    Key("state.type", "text", "Message type of the state topic", ARRAY_TYPE),
    Key("state.fields", "names", "Field path of each state, or of each measurement"),
    _live("state.timeout", "number", "Seconds without a state until input.safe", None, "3 periods"),
    Key("command.type", "text", "Message type of the command topic", ARRAY_TYPE),
    Key("command.fields", "names", "Field path of each input"),
    Key("command.frame_id", "text", "Frame in the command's header"),
    Key("solver.timeout", "number", "Seconds before a hung solver process is replaced", 10.0),
    Key("visualization.position", "names", "The 2 or 3 states that RViz shows as x, y, z"),
    Key("visualization.frame_id", "text", "Frame of the path and the markers", "map"),
    Key("autostart", "flag", "Configure and activate at start", True),
    Key("base_directory", "text", "Where relative paths start", absent="the file's folder"),
    Key("use_sim_time", "flag", "Follow /clock; ROS declares this one", False),
    Key("plant.initial_state", "vector", "State at start", 0.0),
    Key("plant.heading", "number", "Which way the body faces at start, in rad", 0.0),
    Key("plant.seed", "integer", "Seed of the noise", 0),
    Key("plant.lockstep", "flag", "Step once per command, not on a clock", False),
    Key("plant.wait_for_command", "flag", "Stand still until the first command", False),
    Key("plant.clock_speed", "number", "Above 0, publish /clock at this multiple of time", 0.0),
    Key("plant.references", "matrix", "Set-points to cycle through, one per row"),
    Key("plant.reference_steps", "integer", "Steps for which each set-point is held", 100),
    Key("plant.path", "matrix", "Positions to send as a Path instead, one per row"),
    Key("plant.sensor_noise", "vector", "Deviation of v: a Gaussian, truncated to its bound", 0.0),
    Key("plant.noise.mean", "vector", "Mean of a Gaussian, truncated to the support", 0.0),
    Key("plant.noise.std", "vector", "Its standard deviation", 0.0),
    Key("plant.noise.file", "path", "CSV of disturbances to replay in a loop instead"),
    Key("plant.noise.columns", "names", "Its columns, by name or number", absent="detected"),
)
KEYS = {key.name: key for key in _TABLE}
# What textbooks and other controllers call these keys.
_OTHER_NAMES = {"dt": "period", "ts": "period", "sample_time": "period", "n": "horizon"}


def constraint_name(name: str) -> str | None:
    """Return the NAME in `constraints.NAME.x`, or None for any other parameter."""
    parts = name.split(".")
    return parts[1] if len(parts) == 3 and parts[0] == "constraints" and parts[1] else None


def find_key(name: str) -> Key | None:
    """Return the table's entry for a parameter, or None if there is no such parameter."""
    if constraint_name(name):
        name = f"constraints.NAME.{name.rpartition('.')[2]}"
    return KEYS.get(name)


def is_live(name: str) -> bool:
    """Whether this parameter may change while the controller runs."""
    key = find_key(name)
    return key is not None and key.live


def belongs_to_ros(name: str) -> bool:
    """Whether ROS itself gives every node this parameter, and it means nothing to us."""
    return name == "start_type_description_service" or name.startswith("qos_overrides.")


def suggestion(name: str) -> str:
    """Return a sentence that says what a user may have meant by the unknown `name`."""
    parts = name[:100].split(".")
    own = parts[1] if len(parts) > 2 or (len(parts) == 2 and parts[0] == "constraints") else "NAME"
    known = [key.replace("NAME", own) for key in KEYS]
    if below := [key for key in known if key.startswith(f"{name}.")]:
        return f"It is a group: set {', '.join(below)}."
    moved = [key for key in known if key.rpartition(".")[2] == parts[-1]]
    recased = [key for key in known if key.lower() == name.lower()]
    if other := _OTHER_NAMES.get(parts[-1].lower()):
        moved.append(other)
    group = name.rpartition(".")[0]
    siblings = [key.rpartition(".")[2] for key in known if key.rpartition(".")[0] == group]
    if group and siblings:
        # A shared group would make any two of its keys look alike.
        alike = difflib.get_close_matches(parts[-1], siblings, n=1, cutoff=0.55)
        close = [f"{group}.{each}" for each in alike]
        loose, otherwise = [], f"The keys of {group} are {', '.join(siblings)}."
    else:
        close = difflib.get_close_matches(name[:100], known, n=1, cutoff=0.8)
        loose = difflib.get_close_matches(name[:100], known, n=1, cutoff=0.65)
        otherwise = "Remove it, or look up its name in docs/parameters.md."
    found = recased or close or moved or loose
    return f"Did you mean {' or '.join(found)}?" if found else otherwise
