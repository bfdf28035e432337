"""The keys of the simulated plant."""

from drmpc_ros.config.keys.key import Given, Key
from drmpc_ros.config.keys.ranges import Range, at_least, between, positive

_HAS_A_VARIANCE = Range("above 2, so that plant.noise.std exists", lambda value: value > 2)

KEYS = (
    Key("plant.initial_state", "vector", "State at start", 0.0),
    Key("plant.parameters.NAME", "number", "Its true value", absent="model.parameters.NAME"),
    Key(
        "plant.gain", "vector", "Each actuator's true gain", absent="input.gain", within=positive()
    ),
    Key(
        "plant.lag",
        "number",
        "The true time constant of every actuator, in seconds",
        absent="input.lag",
        within=at_least(0),
    ),
    Key(
        "plant.heading",
        "number",
        "Which way the body faces at start, in rad",
        0.0,
        within=between(-1000, 1000),
    ),
    Key("plant.seed", "integer", "Seed of the noise", 0, within=between(0, 2**63 - 1)),
    Key("plant.lockstep", "flag", "Step once per command, not on a clock", False),
    Key("plant.wait_for_command", "flag", "Stand still until the first command", False),
    Key("plant.clock_speed", "number", "Above 0, publish /clock at this multiple of time", 0.0),
    Key("plant.references", "matrix", "Set-points to cycle through, one per row"),
    Key(
        "plant.reference_steps",
        "integer",
        "Steps for which each set-point is held",
        100,
        within=between(1, 10**18),
    ),
    Key("plant.path", "matrix", "Positions to send as a Path instead, one per row"),
    Key("plant.signals_file", "path", "CSV of the true measured signals", absent="forecast.file"),
    Key("plant.sensor_noise", "vector", "Deviation of v, a Gaussian", 0.0, within=at_least(0)),
    Key("plant.noise.mean", "vector", "Mean of w", 0.0),
    Key("plant.noise.std", "vector", "Its standard deviation", 0.0, within=at_least(0)),
    Key(
        "plant.noise.degrees_of_freedom",
        "number",
        "Above 2: Student-t noise",
        absent="Gaussian",
        within=_HAS_A_VARIANCE,
    ),
    Key("plant.noise.file", "path", "CSV of disturbances to replay in a loop instead"),
    Key("plant.noise.columns", "names", "Its columns, by name or number", absent="detected"),
)


def defaults(given: Given) -> dict[str, object]:
    """Return the message that a true drive takes a simulated path in."""
    sends_path = "plant.path" in given and "drive.kind" in given and "drive.look_ahead" not in given
    return {"reference.type": "nav_msgs/msg/Path"} if sends_path else {}
