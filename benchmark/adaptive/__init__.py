"""The adaptive method on machines that break its model: risk, distance kept, speed."""

SECTIONS = ["risk", "frontier", "step_time", "endurance", "building"]
