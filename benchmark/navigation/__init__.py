"""A base among posts and people. Only `ours.py` and the sections import the package."""

SECTIONS = ["posts", "crowds", "scans"]
