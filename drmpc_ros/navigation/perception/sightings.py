"""What a tracker reports, as `set_tracks` takes it."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.navigation.perception.checks import FAR

MAX_TRACKS = 500


class Sighting(NamedTuple):
    position: complex
    radius: float
    age: float


def misdated(fault: str) -> str:
    """Return the warning for stamps that have this fault."""
    return f"the tracks' stamps {fault}, so they are taken as of their arrival"


def checked_tracks(positions: Any, age: Any) -> dict[Hashable, Sighting]:
    """Return the sightings. `age` is one number of seconds, or one by id. Raises InputError."""
    if not isinstance(positions, Mapping):
        raise InputError(f"set_tracks has {positions!r:.60}, but needs a dict from id to x, y.")
    if len(positions) > MAX_TRACKS:
        raise SizeError(
            f"There are {len(positions):,} tracks, past the limit of {MAX_TRACKS}. "
            "Give the nearest ones."
        )
    sightings = {}
    ages = age if isinstance(age, Mapping) else dict.fromkeys(positions, age)
    for name, value in positions.items():
        seconds = ages.get(name, 0.0)
        try:
            x, y, radius = map(float, value if len(value) == 3 else (*value, 0.0))
            valid = abs(x) < FAR and abs(y) < FAR and 0 <= radius < 1e3 and math.isfinite(seconds)
        except (TypeError, ValueError):
            valid = False
        if not valid or isinstance(value, str):
            raise InputError(
                f"The track {name!r:.40} is {value!r:.60}, {seconds!r:.20} s old, but should be a "
                "finite x and y, and perhaps a radius of 0 or more."
            )
        sightings[name] = Sighting(complex(x, y), radius, float(seconds))
    return sightings
