"""Sections that run the nodes over DDS."""
