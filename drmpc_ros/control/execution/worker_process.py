"""The solver's own process: answer requests on a socket until the other end closes it."""

import contextlib
import os
import pickle
import sys
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import cast

from drmpc_ros.control.jobs import Job
from drmpc_ros.control.planners import Planners
from drmpc_ros.planning.bounded import BoundedPlanner

NICENESS = 5
# Unpacking a larger planner would hold up the process that sends the commands.
MAX_COPY_BYTES = 16_000_000


def serve(connection: Connection) -> None:
    """A job gets its answer, and the processor time that took. A dictionary of problems is built.

    That sends back its errors, and a pickled copy of each new planner that is portable. The number
    of a revision gets its planner's target, with what that has built for trajectories.
    """
    planners = Planners()
    while True:
        request = connection.recv()
        if isinstance(request, Job):
            started = time.thread_time()
            connection.send((planners.answer(request), time.thread_time() - started))
            continue
        if isinstance(request, int):
            connection.send(cast(BoundedPlanner, planners.built[request]).target)
            continue
        known = set(planners.built)
        errors = planners.prepare(request)
        new = {key: each for key, each in planners.built.items() if key not in known}
        copies = {key: pickle.dumps(each) for key, each in new.items() if each.portable}
        connection.send((errors, {k: v for k, v in copies.items() if len(v) <= MAX_COPY_BYTES}))


if __name__ == "__main__":
    # On a busy core, the process that sends the commands goes first.
    os.nice(NICENESS)
    # Linux may share the processor by session first, and this process has its own.
    with contextlib.suppress(OSError):
        Path("/proc/self/autogroup").write_text(str(NICENESS))
    with contextlib.suppress(EOFError, ConnectionError):
        serve(Connection(int(sys.argv[1])))
