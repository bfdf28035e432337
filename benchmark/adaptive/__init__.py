"""The adaptive method on machines that break its model: risk, distance kept, speed."""

SECTIONS = [
    "risk",
    "slip",
    "cost",
    "random_plants",
    "frontier",
    "step_time",
    "endurance",
    "building",
]
