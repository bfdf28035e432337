"""The solver's own process: answer requests on a socket until the other end closes it."""

import contextlib
import os
import sys
from multiprocessing.connection import Connection
from pathlib import Path

from drmpc_ros.control.jobs import Job
from drmpc_ros.control.planners import Planners

NICENESS = 5


def serve(connection: Connection) -> None:
    """A job gets its answer. A dictionary of problems gets built, and its errors sent back."""
    planners = Planners()
    while True:
        request = connection.recv()
        is_job = isinstance(request, Job)
        connection.send(planners.answer(request) if is_job else planners.prepare(request))


if __name__ == "__main__":
    # On a busy core, the process that sends the commands goes first.
    os.nice(NICENESS)
    # Linux may share the processor by session first, and this process has its own.
    with contextlib.suppress(OSError):
        Path("/proc/self/autogroup").write_text(str(NICENESS))
    with contextlib.suppress(EOFError, ConnectionError):
        serve(Connection(int(sys.argv[1])))
