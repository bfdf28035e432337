"""Sections that take times in one process."""
