"""A ROS domain for each test, from 20 to 99, that no other test on this machine has meanwhile."""

import itertools
import os
import socket
from contextlib import contextmanager, suppress

DOMAINS = range(20, 100)
# Whoever has bound this port plus a domain's id has that domain. The system frees the port of a
# process that dies.
_FIRST_PORT = 22119
# Going round leaves time for the nodes of the last user to be forgotten.
_TURNS = itertools.count(os.getpid() * 17)


@contextmanager
def reserved_domain():
    with socket.socket() as claim:
        yield _claim(claim)


def _claim(claim):
    for turn in itertools.islice(_TURNS, len(DOMAINS)):
        domain = DOMAINS[turn % len(DOMAINS)]
        with suppress(OSError):
            claim.bind(("127.0.0.1", _FIRST_PORT + domain))
            return domain
    raise RuntimeError("Every ROS domain that the tests may use is taken.")
