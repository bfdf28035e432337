"""How the node treats the transforms of tf."""

from dataclasses import dataclass

from drmpc_ros.model.errors import InputError

MAX_BLEND = 10.0


@dataclass(frozen=True)
class FrameSettings:
    """`frames.timeout` and `frames.blend`, in seconds. Raises InputError."""

    timeout: float = 1.5
    blend: float = 0.5

    def __post_init__(self) -> None:
        mistakes = []
        if not self.timeout > 0:
            mistakes.append(
                f"frames.timeout is {self.timeout:g}, but should be a positive number of seconds."
            )
        if not 0 <= self.blend <= MAX_BLEND:
            mistakes.append(
                f"frames.blend is {self.blend:g}, but should be from 0 to {MAX_BLEND:g} s."
            )
        if mistakes:
            raise InputError(*mistakes)
