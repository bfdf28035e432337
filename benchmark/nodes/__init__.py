"""Sections that run the nodes over DDS."""

SECTIONS = ["real_time", "nonlinear_node"]
FURTHER = ["large_messages", "punctuality", "shipped"]
