"""Sections that take no times, and so use every core."""

SECTIONS = []
FURTHER = ["guard", "guard_sdp", "margins", "tracking", "learner", "replays", "memory"]
