"""Wheeled bases and cars along paths, against plants that share no code with the package."""

SECTIONS = ["following", "cars"]
