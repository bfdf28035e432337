"""Compile a cvxpy program once, and solve it again and again on Clarabel."""
