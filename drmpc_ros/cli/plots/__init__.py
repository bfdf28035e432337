"""Figures of closed loops, fits and the paper's experiments."""
