"""Sections that take times in one process."""

SECTIONS = ["quadrotor", "release", "paper"]
FURTHER = ["growth", "setups", "plants", "features"]
