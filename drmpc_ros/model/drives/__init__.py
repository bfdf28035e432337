"""Wheeled bases: their limits, their equations, and when they have arrived."""
