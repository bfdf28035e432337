"""Sections that take no times, and so use every core."""
