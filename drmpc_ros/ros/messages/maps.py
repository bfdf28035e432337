"""The maps of the four main topics, with their conversions between frames."""

from dataclasses import replace

from drmpc_ros.config.schema import ARRAY_TYPE
from drmpc_ros.config.settings import Config
from drmpc_ros.model.errors import Mistakes
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.messages.conversions.command import CommandConversion, DriveCommandConversion
from drmpc_ros.ros.messages.conversions.reference import ReferenceConversion
from drmpc_ros.ros.messages.conversions.state import StateConversion
from drmpc_ros.ros.messages.frames import parts_of
from drmpc_ros.ros.messages.message_map import MessageMap
from drmpc_ros.ros.messages.types import message_class


def message_maps(
    config: Config, frame_id: str = "", locator: Locator | None = None
) -> dict[str, MessageMap]:
    """Return the map of each of the four topics, which share one `Body`. Raises InputError.

    They read and write vectors of the model, in its frame. The map of a trajectory is that of its
    first point.
    """
    problem = config.problem
    mistakes = Mistakes()
    locator = locator or Locator(config)
    channels = [f"w{index + 1}" for index in range(problem.system.n_disturbances)]
    maps = {"disturbance": MessageMap.create("disturbance", ARRAY_TYPE, (), channels)}
    found = {}
    has_targets = len(config.reference_message.fields) > problem.system.n_states
    wanted = problem.reference_names if has_targets else problem.system.state_names
    for key, settings, names in (
        ("reference", config.reference_message, wanted),
        ("state", config.state, problem.measured_names),
        ("command", config.command, problem.system.input_names),
    ):
        paths = settings.paths
        fields = settings.fields
        if settings.is_trajectory:
            fields = tuple(paths[at].text if at in paths else "" for at in range(len(names)))
        with mistakes:
            if paths:
                each = MessageMap.create(
                    key, settings.type, fields, names, frame_id, key == "reference"
                )
            else:  # The pose of a robot's link, which has no state in it.
                each = MessageMap(key, message_class(settings.type, key), (), (), "", False, "")
            maps[key] = each
            found[key] = (parts_of(each.type, paths), each.type())
    mistakes.raise_any()
    body = locator.body
    kind = DriveCommandConversion if body.drive else CommandConversion
    command = kind(body, *found["command"], config)
    for key, conversion in (
        ("reference", ReferenceConversion(locator, *found["reference"])),
        ("state", StateConversion(body, *found["state"], command)),
        ("command", command),
    ):
        maps[key] = replace(maps[key], conversion=conversion, period=problem.period)
    return maps
