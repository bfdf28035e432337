"""How the node treats the transforms of tf."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FrameSettings:
    """`frames.timeout` and `frames.blend`, in seconds, and `frames.base` or ""."""

    timeout: float = 1.5
    blend: float = 0.5
    base: str = ""
