"""Sections that run the nodes over DDS."""

SECTIONS = ["real_time", "nonlinear_node", "sensors"]
FURTHER = ["large_messages", "punctuality", "shipped"]
