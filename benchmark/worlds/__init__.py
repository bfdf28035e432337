"""Seeded worlds for three bases with faulty lidars. Only `seeded_worlds.py` imports the package."""

SECTIONS = ["seeded_worlds"]
