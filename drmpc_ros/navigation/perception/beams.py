"""A fan of beams from one place on the base. Scans and clouds are both read into this."""

from dataclasses import dataclass, field

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.perception.identity import SensorIdentity
from drmpc_ros.navigation.plane import PlanarPose

# A beam met something, or was free for its length, or says nothing. One that has failed says
# nothing either, but the sensor was meant to see there.
ECHO, FREE, UNKNOWN, FAILED = range(4)


@dataclass(frozen=True, eq=False)
class Beams:
    """Beams from `origin` at `angles` in the base's frame, `spacing` apart, with their `outcomes`.

    The sensor sees nothing within `near`. The first beam is `age` seconds older than the state of
    the next step, and the last one came `sweep` seconds after it. `base` is the base's pose at that
    time, if that is known already. `hint` says why beams are unknown, and which key bears on it.
    What a beam met passes below or above the view once it is nearer than its entry in `blind`.
    """

    origin: complex
    angles: Array
    lengths: Array
    outcomes: Array
    spacing: float
    near: float = 0.0
    age: float = 0.0
    sweep: float = 0.0
    base: PlanarPose | None = None
    hint: str = ""
    blind: Array | None = None
    identity: SensorIdentity = field(default_factory=SensorIdentity)
