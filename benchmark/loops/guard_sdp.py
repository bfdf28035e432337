"""The guard's tables for the SDP. They take many minutes, so they are a section of their own."""

from benchmark.loops.guard import tables
from benchmark.report import Options, Results


def run(options: Options) -> Results:
    yield "guard_sdp", tables("sdp", options)
