"""Nonlinear models: the cost beside IPOPT's, and the step beside do-mpc's and acados's."""

SECTIONS = ["optimality", "iteration"]
