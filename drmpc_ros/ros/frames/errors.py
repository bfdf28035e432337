"""Why a message could not be placed in the model's frame."""

from drmpc_ros.model.errors import InputError


class FrameError(InputError):
    """The frame is unknown, or its transform is stale."""


class NoPose(FrameError):
    """No state has come, which would give the body its pose and the frames their names."""
