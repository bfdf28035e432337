"""Distributionally robust model predictive control."""
