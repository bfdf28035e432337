"""The keys that say how to read a data file."""

from drmpc_ros.config.keys.key import Key
from drmpc_ros.config.keys.ranges import Range
from drmpc_ros.data.times.zones import find_zone

TIME_ZONE = Range("a zone such as Europe/Berlin, or UTC", lambda name: find_zone(name) is not None)

KEYS = (
    Key(
        "forecast.columns.NAME", "text", "The file's column for this signal or bound", None, "NAME"
    ),
    Key("model.measured_units", "names", "Unit of each measured signal, to convert files to"),
    Key("time_zone", "text", "The zone of a file's dates, if it names none", within=TIME_ZONE),
)
