"""A model written in Python, which an installed package offers by an entry point.

A configuration gives only the entry point's name, so it can choose among what was installed for
this purpose, and can name no other code.
"""

from functools import lru_cache
from importlib.metadata import entry_points

from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.system import NonlinearSystem

GROUP = "drmpc_ros.models"


@lru_cache(maxsize=4)
def plugin_system(name: str) -> NonlinearSystem:
    """Return the system that the entry point is, or that it returns when called.

    Raises InputError.
    """
    offered = entry_points(group=GROUP)
    matches = {each.value: each for each in offered.select(name=name)}
    if not matches:
        raise InputError(
            f"model.plugin is {name!r:.80}, but the installed entry points in the group {GROUP} "
            f"are: {', '.join(sorted(offered.names)) or 'none'}. Install the package that has it."
        )
    if len(matches) > 1:
        raise InputError(
            f"model.plugin is {name}, which stands for both {' and '.join(sorted(matches))}. "
            "Rename or remove one."
        )
    ((target, entry_point),) = matches.items()
    try:
        found = entry_point.load()
        system = found() if callable(found) else found
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, InputError) else f"{error!r:.300}"
        raise InputError(f"model.plugin is {name}, but {target} failed: {cause}") from error
    if not isinstance(system, NonlinearSystem):
        raise InputError(
            f"model.plugin is {name}, but {target} gives a {type(system).__name__}, "
            "and not a NonlinearSystem."
        )
    return system
