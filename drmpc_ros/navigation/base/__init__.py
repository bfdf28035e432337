"""Wheeled bases: their limits, their outline and their equations."""
