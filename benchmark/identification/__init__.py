"""What `drmpc identify --config` makes of a simulated log, and of real ones."""

SECTIONS = ["recovery", "heaters"]
